import { type DescExtension, type DescFile, toBinary } from '@bufbuild/protobuf'
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt'
import { fromPlain, type Json, type JsonObject, scalarText } from '../../../core/json/json.ts'
import { valueAt } from '../../../core/json/pointer.ts'
import { grpcCode } from '../../../core/message/grpc-status.ts'
import { ProtoSchema } from '../../../wire/protobuf/schema.ts'

type Registry = ProtoSchema['registry']

export function serviceNames(own: readonly ProtoSchema[]): string[] {
  const methodNames = [...own, ProtoSchema.standard()].flatMap(({ methods }) => [...methods.keys()])
  return [...new Set(methodNames.map((name) => name.replace(/\/.*/, '')))]
}

/** The answer to one request of the reflection protocol, whose two versions have the same messages. */
export function answerReflection(own: readonly ProtoSchema[], request: JsonObject): Json {
  return fromPlain({ validHost: request.get('host'), originalRequest: request, ...responseTo(request, own) })
}

function responseTo(request: JsonObject, own: readonly ProtoSchema[]): object {
  if (request.has('listServices'))
    return { listServicesResponse: { service: serviceNames(own).map((name) => ({ name })) } }
  const registries = [...own, ProtoSchema.standard()].map(({ registry }) => registry)
  const asked = (...path: string[]): string => scalarText(valueAt(request, path) ?? '')
  const baseTypeName = asked('allExtensionNumbersOfType')
  if (registries.some((registry) => registry.getMessage(baseTypeName))) {
    const extensionNumber = extensionsOf(baseTypeName, registries).map(({ number }) => number)
    return { allExtensionNumbersResponse: { baseTypeName, extensionNumber } }
  }
  const extension = extensionsOf(asked('fileContainingExtension', 'containingType'), registries).find(
    ({ number }) => String(number) === asked('fileContainingExtension', 'extensionNumber'),
  )
  const files = registries.map(
    (registry) => registry.getFile(asked('fileByFilename')) ?? fileWithSymbol(registry, asked('fileContainingSymbol')),
  )
  const file = files.find(Boolean) ?? extension?.file
  if (!file) return { errorResponse: { errorCode: grpcCode('NOT_FOUND'), errorMessage: 'no such file or symbol' } }
  return { fileDescriptorResponse: { fileDescriptorProto: withDependencies(file).map(encodeFile) } }
}

const extensionsOf = (typeName: string, registries: Registry[]): DescExtension[] =>
  registries
    .flatMap((registry) => [...registry])
    .filter((type): type is DescExtension => type.kind === 'extension' && type.extendee.typeName === typeName)

/** A method or a field is in the file of the service or message that holds it. */
function fileWithSymbol(registry: Registry, symbol: string): DescFile | undefined {
  const type = registry.get(symbol)
  if (type) return type.file
  const ownerName = symbol.replace(/\.\w+$/, '')
  const owner = registry.getService(ownerName) ?? registry.getMessage(ownerName)
  if (!owner) return undefined
  const members: readonly { name: string }[] = owner.kind === 'service' ? owner.methods : owner.fields
  return members.some(({ name }) => symbol.endsWith(`.${name}`)) ? owner.file : undefined
}

function withDependencies(file: DescFile): DescFile[] {
  const files = new Set([file])
  // A set's loop also visits what is added on the way.
  for (const { dependencies } of files) for (const dependency of dependencies) files.add(dependency)
  return [...files]
}

const encodeFile = ({ proto }: DescFile): string =>
  Buffer.from(toBinary(FileDescriptorProtoSchema, proto)).toString('base64')
