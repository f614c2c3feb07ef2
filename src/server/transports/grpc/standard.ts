import { type DescFile, toBinary } from '@bufbuild/protobuf'
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt'
import { fromPlain, type Json, type JsonObject, scalarText } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import { grpcCode } from '../../../core/message/grpc-status.ts'
import { ProtoSchema } from '../../../wire/protobuf/schema.ts'

const serviceNames = (schemas: readonly ProtoSchema[]): string[] => [
  ...new Set(
    [...schemas, ProtoSchema.standard()].flatMap(({ methods }) =>
      Array.from(methods.keys(), (name) => name.replace(/\/.*/, '')),
    ),
  ),
]

/** Whether a name is one that the health service answers for. The empty name is the whole server's. */
export const isServed = (schemas: readonly ProtoSchema[], service: string): boolean =>
  service === '' || serviceNames(schemas).includes(service)

/** The answer to one request of the reflection protocol, whose two versions have the same messages. */
export function answerReflection(own: readonly ProtoSchema[], request: JsonObject): Json {
  const registries = [...own, ProtoSchema.standard()].map(({ registry }) => registry)
  const first = <T>(find: (registry: (typeof registries)[number]) => T | undefined): T | undefined =>
    registries.map(find).find(Boolean)
  const text = (...path: string[]): string => scalarText(valueAt(request, path) ?? '')
  const answer = (members: object): Json =>
    fromPlain({ validHost: request.get('host'), originalRequest: request, ...members })
  if (request.has('listServices'))
    return answer({ listServicesResponse: { service: serviceNames(own).map((name) => ({ name })) } })
  const extended = first((registry) =>
    registry.getMessage(text('allExtensionNumbersOfType') || text('fileContainingExtension', 'containingType')),
  )
  const extensions = registries
    .flatMap((registry) => [...registry])
    .flatMap((type) => (type.kind === 'extension' && type.extendee.typeName === extended?.typeName ? [type] : []))
  if (request.has('allExtensionNumbersOfType') && extended) {
    return answer({
      allExtensionNumbersResponse: {
        baseTypeName: extended.typeName,
        extensionNumber: extensions.map(({ number }) => number),
      },
    })
  }
  const symbol = text('fileContainingSymbol')
  const file =
    first((registry) => registry.getFile(text('fileByFilename'))) ??
    // A method or a field is in the file of what holds it.
    first((registry) => registry.get(symbol) ?? ownerOf(registry.get(symbol.replace(/\.\w+$/, '')), symbol))?.file ??
    extensions.find(({ number }) => String(number) === text('fileContainingExtension', 'extensionNumber'))?.file
  if (!file)
    return answer({ errorResponse: { errorCode: grpcCode('NOT_FOUND'), errorMessage: 'no such file or symbol' } })
  const files = new Set<DescFile>([file])
  for (const { dependencies } of files) for (const dependency of dependencies) files.add(dependency)
  return answer({
    fileDescriptorResponse: {
      fileDescriptorProto: Array.from(files, ({ proto }) =>
        Buffer.from(toBinary(FileDescriptorProtoSchema, proto)).toString('base64'),
      ),
    },
  })
}

function ownerOf(type: ReturnType<ProtoSchema['registry']['get']>, symbol: string): { file: DescFile } | undefined {
  const members: readonly { name: string }[] =
    type?.kind === 'service' ? type.methods : type?.kind === 'message' ? type.fields : []
  return members.some(({ name }) => symbol.endsWith(`.${name}`)) ? type : undefined
}
