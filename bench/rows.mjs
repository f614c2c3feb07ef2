// The lines of the table. Each says whether it reaches its target.
const whole = (number) => Math.round(number).toLocaleString('en')

export const share = (work, ours, theirs, least) => ({
  work,
  bothways: `${whole(ours)}/s`,
  beside: `${whole(theirs)}/s`,
  result: `${Math.round((100 * ours) / theirs)}%`,
  target: `${least}% or more`,
  reached: (100 * ours) / theirs >= least,
})

export const times = (work, ours, theirs, most, unit = 'ms') => ({
  work,
  bothways: `${whole(ours)} ${unit}`,
  beside: `${whole(theirs)} ${unit}`,
  result: `${(ours / theirs).toFixed(2)} times`,
  target: `${most} or less`,
  reached: ours / theirs <= most,
})

export const megabytes = (work, ours, most) => ({
  work,
  bothways: `${whole(ours)} MB`,
  beside: '',
  result: '',
  target: `under ${most} MB`,
  reached: ours < most,
})

/** A little over ten times still counts as in proportion. */
export function tenfold(work, small, large) {
  const show = ({ ms, megabytes }) => `${(ms / 1000).toFixed(1)} s, ${whole(megabytes)} MB`
  const ratios = [large.ms / small.ms, large.megabytes / small.megabytes]
  const result = `${ratios.map((ratio) => ratio.toFixed(1)).join(' and ')} times`
  return {
    work,
    bothways: show(large),
    beside: show(small),
    result,
    target: '12 or less',
    reached: Math.max(...ratios) <= 12,
  }
}
