import { groupBy } from '../../core/collections.ts'
import { formatJsonPath } from '../../core/json/pointer.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { type Finding, responseFindings } from '../../openapi/findings.ts'
import type { TrafficMark } from '../../traffic/generated/suite.ts'
import { describeItems, type Item, joined, pairOf } from '../../traffic/profile/items.ts'
import type { Sighting } from '../../traffic/profile/parameter.ts'
import type { Profile } from '../../traffic/profile/profile.ts'
import { decodeRecorded, type Recorded } from '../../traffic/recorded.ts'
import type { SurveyedOperation } from '../survey.ts'

/** A silence of five usual gaps comes by chance less than once in a hundred times. */
const SILENCE = { usualGaps: 5, least: 20 }

/** Only silence since the case was written counts: traffic comes in bursts. A profile that was begun anew has no earlier count. */
function silenceOf({ count, last }: Sighting, written: number, now: number, noun: string): string | undefined {
  const until = Math.max(last, written <= now ? written : 0)
  const hasGone = now - until >= Math.max(SILENCE.least, (SILENCE.usualGaps * until) / count)
  return hasGone ? `was in ${count} of ${until} ${noun}, and in none of the ${now - until} since` : undefined
}

/** What a request asks for that traffic has stopped asking for: the whole operation, or some of its values. */
export function vanished(
  { exchanges }: Profile,
  { traffic, targets, name }: SurveyedOperation,
  items: readonly Item[],
  since: TrafficMark,
): { items: Item[]; evidence: string } | undefined {
  if (!traffic) return undefined
  const ofWhole = silenceOf({ count: traffic.exchanges, last: traffic.last }, since.ofService, exchanges, 'exchanges')
  if (ofWhole) return { items: [], evidence: `${name} ${ofWhole}` }
  const gone = targets.among(items).flatMap((item) => {
    const [parameter, value] = pairOf(item)
    const sighting = traffic.parameters.get(parameter)?.values.get(value)
    const silence = sighting && silenceOf(sighting, since.ofOperation, traffic.exchanges, 'requests')
    return silence ? { item, told: `${describeItems([item])} ${silence}` } : []
  })
  return gone.length > 0
    ? { items: gone.map(({ item }) => item), evidence: gone.map(({ told }) => told).join('; ') }
    : undefined
}

/** What a schema can have missed by seeing too little. Another type altogether is never that. */
const isVariation = ({ keyword, part, expected = '', actual = '' }: Finding): boolean =>
  part === 'body' &&
  (/^(required|enum|format)$/.test(keyword) ||
    (keyword === 'type' && (actual === 'null' || (expected.includes('integer') && /^(float|number) /.test(actual)))))

const describeDeparture = ({ keyword, path = [], problem, actual }: Finding): string =>
  `${formatJsonPath(path).replace(/\[\d+\]/g, '[*]')} ${problem}${keyword === 'enum' || actual === 'null' ? ` (${actual})` : ''}`

/** The ways in which an answer breaks its schema, each named, and whether a narrow schema could explain it. */
export function departuresOf(
  api: OpenApi,
  { declared }: SurveyedOperation,
  { request, response }: Pick<Recorded, 'request' | 'response'>,
): Map<string, boolean> {
  const findings = declared && response ? responseFindings(api, declared, request, response) : []
  return new Map(
    findings
      .filter(({ keyword }) => keyword !== 'added')
      .map((finding) => [describeDeparture(finding), isVariation(finding)]),
  )
}

/**
 * Samples that show these departures to be variety, or else why they are not. A regression that has reached production is
 * in traffic too, but there it takes over: so requests with the same values must still be getting the old shape as well.
 */
export function witnessesOfVariety(
  api: OpenApi,
  subject: SurveyedOperation,
  items: readonly Item[],
  departures: readonly string[],
): { samples: Recorded[]; told: string } | string {
  const { traffic, targets } = subject
  const samples = (traffic?.samples ?? [])
    .filter(({ hasResponse, status }) => hasResponse && status < 400)
    .map((sample) => {
      const recorded = decodeRecorded(sample.text)
      return { ...sample, recorded, departs: [...departuresOf(api, subject, recorded).keys()] }
    })
  const witnesses = samples.filter(
    ({ departs }) => departs.length > 0 && departs.every((each) => departures.includes(each)),
  )
  const alike = samples.filter((sample) => joined(targets.among(sample.items)) === joined(targets.among(items)))
  const told: string[] = []
  for (const departure of departures) {
    const showing = witnesses.filter(({ departs }) => departs.includes(departure))
    const count = [...groupBy(showing, ({ shapes }) => shapes.join()).values()].reduce(
      (sum, same) => sum + Math.max(...same.map(({ shapeCount }) => shapeCount)),
      0,
    )
    if (count < 2) return `${count === 0 ? 'no' : 'only one'} answer in traffic has that ${departure}`
    told.push(`${departure} in ${count} of ${traffic?.exchanges} answers`)
    const first = Math.min(...showing.map(({ shapeSince }) => shapeSince))
    const last = Math.max(...showing.map(({ position }) => position))
    // Both shapes are seen for a while during a roll-out, so the old one must have lasted.
    if (!alike.some(({ departs, position }) => !departs.includes(departure) && position > (first + last) / 2))
      return `in traffic too ${departure}, but the old shape has stopped for such requests`
  }
  return { samples: witnesses.map(({ recorded }) => recorded), told: told.join('; ') }
}
