import { fromJson, type JsonObject } from '@bufbuild/protobuf'
import { type FeatureSet, FeatureSetSchema } from '@bufbuild/protobuf/wkt'
import type { Tokens } from './tokens.ts'

/**
 * Options by name, with their values as text. Of custom options only the name is kept: none changes the wire format.
 */
export type Options = Map<string, string>

/** `name = value`, after the word `option` or inside brackets. */
export function parseOption(tokens: Tokens, options: Options, rawStrings = false): void {
  let name = ''
  do {
    const isCustom = tokens.eat('(')
    name += `${name && '.'}${isCustom ? `(${tokens.typeName()})` : tokens.identifier()}`
    if (isCustom) tokens.expect(')')
  } while (tokens.eat('.'))
  tokens.expect('=')
  if (tokens.current === '{') skipAggregate(tokens)
  else if (tokens.seesString) options.set(name, tokens.string(rawStrings && name === 'default'))
  else {
    const sign = tokens.eat('-') ? '-' : ''
    tokens.eat('+')
    options.set(name, sign + (/^[\d.]/.test(tokens.current) ? tokens.next() : tokens.typeName()))
  }
}

function skipAggregate(tokens: Tokens): void {
  let depth = 0
  do {
    if (tokens.current === '') throw tokens.expected('"}"')
    const token = tokens.next()
    depth += Number(token === '{') - Number(token === '}')
  } while (depth > 0)
}

export function parseBracketedOptions(tokens: Tokens, rawStrings = false): Options {
  const options: Options = new Map()
  if (!tokens.eat('[')) return options
  do parseOption(tokens, options, rawStrings)
  while (tokens.eat(','))
  tokens.expect(']')
  return options
}

/** The `features.*` options of editions, if there are any. */
export function featuresOf(options: Options): FeatureSet | undefined {
  const features: JsonObject = {}
  for (const [name, value] of options)
    if (/^features\.\w+$/.test(name)) features[name.slice('features.'.length)] = value
  if (Object.keys(features).length === 0) return undefined
  return fromJson(FeatureSetSchema, features, { ignoreUnknownFields: true })
}
