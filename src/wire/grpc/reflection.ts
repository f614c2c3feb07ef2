import { fromBinary } from '@bufbuild/protobuf'
import { type FileDescriptorProto, FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt'
import { causeOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { fromPlain, type Json } from '../../core/json/json.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { grpcCode, grpcStatusName } from '../../core/message/grpc-status.ts'
import type { Pair } from '../../core/url/url.ts'
import { transportFailure } from '../http/connection.ts'
import { WELL_KNOWN } from '../protobuf/built-in.ts'
import { ProtoSchema, type RpcMethod } from '../protobuf/schema.ts'
import type { Channel } from './channel.ts'

export const REFLECTION_METHODS: string[] = ['v1', 'v1alpha'].map(
  (version) => `grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`,
)

const TIMEOUT_MS = 30_000

const listAt = (value: Json | undefined, ...path: string[]): Json[] => (valueAt(value, path) ?? []) as Json[]

type Question = Record<string, Json | undefined>
/** Gives undefined if the server lacks this version of reflection. */
type Ask = (questions: Question[]) => Promise<Json[] | undefined>

/** A server's schema, or undefined if it offers no reflection. */
export async function reflect(channel: Channel, headers: readonly Pair[] = []): Promise<ProtoSchema | undefined> {
  for (const name of REFLECTION_METHODS) {
    const ask = askerFor(channel, name, headers)
    const listing = await ask([{ listServices: '*' }])
    if (!listing) continue
    const services = listAt(listing[0], 'listServicesResponse', 'service')
      .map((service) => valueAt(service, ['name']))
      .filter((service) => !/^grpc\.reflection\./.test(String(service)))
    const files = await fetchFiles(ask, services)
    return ProtoSchema.ofDescriptors(files.sort((a, b) => a.name.localeCompare(b.name, 'en')))
  }
  return undefined
}

function askerFor(channel: Channel, name: string, headers: readonly Pair[]): Ask {
  const method = ProtoSchema.standard().methods.get(name) as RpcMethod
  return async (questions) => {
    const requests = questions.map((question) => method.input.encode(fromPlain(question)))
    const { code, details, messages } = await channel.call(name, requests, headers, TIMEOUT_MS)
    if (code === grpcCode('UNIMPLEMENTED')) return undefined
    if (code === 0) return messages.map((message) => method.output.decode(message))
    throw new Failure({
      code: 'reflection-refused',
      message: `the server refused reflection with ${grpcStatusName(code)}: ${details}`,
      hint: 'put its .proto files in the contract',
    })
  }
}

/** The files that declare the services, and all that those import. */
async function fetchFiles(ask: Ask, services: (Json | undefined)[]): Promise<FileDescriptorProto[]> {
  const files = new Map<string, FileDescriptorProto>()
  const asked = new Set<string>()
  let questions: Question[] = services.map((service) => ({ fileContainingSymbol: service }))
  while (questions.length > 0) {
    const answers = (await ask(questions)) ?? []
    const descriptors = answers.flatMap((answer) => listAt(answer, 'fileDescriptorResponse', 'fileDescriptorProto'))
    for (const file of descriptors.map(decodeFile)) files.set(file.name, file)
    const imported = new Set([...files.values()].flatMap((file) => file.dependency))
    const missing = [...imported].filter((file) => !files.has(file) && !asked.has(file) && !WELL_KNOWN.has(file))
    for (const file of missing) asked.add(file)
    questions = missing.map((file) => ({ fileByFilename: file }))
  }
  return [...files.values()]
}

function decodeFile(base64: Json): FileDescriptorProto {
  try {
    const file = fromBinary(FileDescriptorProtoSchema, Buffer.from(String(base64), 'base64'))
    file.sourceCodeInfo = undefined
    return file
  } catch (error) {
    throw transportFailure(`the server's reflection sent an invalid descriptor: ${causeOf(error)}`)
  }
}
