import type { Parameter } from '../../../openapi/operation.ts'
import { KINDS, type Kind, type Schema } from '../schema/schema.ts'
import { variantsOf } from '../schema/variants.ts'

export type Style = Pick<Parameter, 'style' | 'explode'>

export const kindsOf = (schema: Schema): readonly Kind[] => variantsOf(schema)?.map(({ shape }) => shape.kind) ?? KINDS

/** The words for a change of style, if it changes how the values that are sent are written. */
export function styleChange(old: Style, current: Style, sent: Schema): string | undefined {
  if (styleOf(old) === styleOf(current)) return undefined
  const kinds = kindsOf(sent)
  if (writingOf(old, kinds) === writingOf(current, kinds)) return undefined
  return `was written as ${styleOf(old)}, and is ${styleOf(current)}`
}

const styleOf = ({ style, explode }: Style): string => `${explode ? 'exploded ' : ''}${style}`

/** Styles that write these kinds of value alike give the same text. */
function writingOf(parameter: Style, kinds: readonly Kind[]): string {
  const { style } = parameter
  if (kinds.includes('object')) return style === 'deepObject' ? style : styleOf(parameter)
  if (!kinds.includes('array')) return /^(label|matrix|json)$/.test(style) ? style : 'plain'
  if (style === 'simple' || style === 'deepObject') return style
  // An exploded list repeats the name, so its delimiter plays no part.
  return parameter.explode && /^form$|Delimited$/.test(style) ? 'repeated' : styleOf(parameter)
}
