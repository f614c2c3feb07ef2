import { type Diagnostic, EXIT, Failure } from '../core/diagnostics/diagnostic.ts'
import type { Json } from '../core/json/json.ts'
import type { Field } from '../core/source/field.ts'
import { closest, suggest } from '../core/text/words.ts'
import type { Codec } from '../wire/protobuf/codec.ts'
import type { RpcMethod } from '../wire/protobuf/schema.ts'

export function readRpcMethod(field: Field, methods: ReadonlyMap<string, RpcMethod>): RpcMethod {
  const name = field.text().replace(/^\//, '')
  const method = methods.get(name)
  if (method) return method
  const names = [...methods.keys()]
  const lastWord = (full: string): string => full.replace(/.*[./]/, '')
  const near = closest(name, names) ?? names.find((known) => lastWord(known) === lastWord(name))
  const hint = names.length === 0 ? 'put its .proto file under mocks/ or contracts/' : suggest(near ?? name, names)
  throw field.error(`unknown gRPC method "${name}"`, hint ?? 'write package.Service/Method')
}

/** A message, or part of one, in its canonical spelling. Every field that does not fit is refused at its place. */
export function readRpcMessage(field: Field, codec: Codec, templated = true): Json {
  const { value, misfits } = codec.read(field.value, (text) => templated && text.includes('{{'))
  if (misfits.length === 0) return value
  const problems = misfits.map(({ path, message, hint, isKey }): Diagnostic => {
    const place = field.nearest(path)
    return { code: 'invalid-message', message, hint, span: isKey ? place.keySpan : place.span }
  })
  throw new Failure(problems, EXIT.invalid)
}
