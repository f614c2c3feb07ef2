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

/** A server's schema, or undefined if it offers no reflection. */
export async function reflect(channel: Channel, headers: readonly Pair[] = []): Promise<ProtoSchema | undefined> {
  for (const name of REFLECTION_METHODS) {
    const method = ProtoSchema.standard().methods.get(name) as RpcMethod
    const ask = async (requests: Record<string, Json | undefined>[]): Promise<Json[] | undefined> => {
      const { code, details, messages } = await channel.call(
        name,
        requests.map((request) => method.input.encode(fromPlain(request))),
        headers,
        TIMEOUT_MS,
      )
      if (code === grpcCode('UNIMPLEMENTED')) return undefined
      if (code !== 0)
        throw new Failure({
          code: 'reflection-refused',
          message: `the server refused reflection with ${grpcStatusName(code)}: ${details}`,
          hint: 'put its .proto files in the contract',
        })
      return messages.map((message) => method.output.decode(message))
    }
    const listing = await ask([{ listServices: '*' }])
    if (!listing) continue
    const services = listAt(listing[0], 'listServicesResponse', 'service').map((service) => valueAt(service, ['name']))
    const files = new Map<string, FileDescriptorProto>()
    const asked = new Set<string>()
    let requests: Record<string, Json | undefined>[] = services
      .filter((service) => !/^grpc\.reflection\./.test(String(service)))
      .map((service) => ({ fileContainingSymbol: service }))
    while (requests.length > 0) {
      for (const answer of (await ask(requests)) ?? []) {
        for (const file of listAt(answer, 'fileDescriptorResponse', 'fileDescriptorProto').map(decodeFile))
          files.set(file.name, file)
      }
      const missing = [...new Set([...files.values()].flatMap((file) => file.dependency))].filter(
        (file) => !files.has(file) && !asked.has(file) && !WELL_KNOWN.has(file),
      )
      for (const file of missing) asked.add(file)
      requests = missing.map((file) => ({ fileByFilename: file }))
    }
    return ProtoSchema.ofDescriptors([...files.values()].sort((a, b) => a.name.localeCompare(b.name, 'en')))
  }
  return undefined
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
