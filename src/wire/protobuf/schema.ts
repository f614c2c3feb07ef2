import {
  create,
  createFileRegistry,
  createRegistry,
  type DescMessage,
  type DescMethod,
  type FileRegistry,
  type Registry,
  toBinary,
} from '@bufbuild/protobuf'
import {
  type FileDescriptorProto,
  FileDescriptorSetSchema,
  MethodOptions_IdempotencyLevel,
} from '@bufbuild/protobuf/wkt'
import { causeOf, Failure, invalid } from '../../core/diagnostics/diagnostic.ts'
import { lazy } from '../../core/lazy.ts'
import type { Span } from '../../core/source/source.ts'
import { STANDARD_SOURCES, WELL_KNOWN } from './built-in.ts'
import { Codec } from './codec.ts'
import { loadProtoFiles, type ProtoFiles, type SearchPaths } from './load.ts'

export interface RpcMethod {
  /** `package.Service/Method` */
  name: string
  clientStreams: boolean
  serverStreams: boolean
  /** Whether the method is declared to have no side effects, or is named like one that only reads. */
  onlyReads: boolean
  input: Codec
  output: Codec
  /** google.rpc.Status, knowing the types that this method's details may have. */
  status: Codec
  /** One of those details: an Any. */
  detail: Codec
  span?: Span
}

const NOWHERE: SearchPaths = { root: '', folder: '', includes: [] }

/** The services and messages of some .proto files, descriptor sets or a server's reflection. */
export class ProtoSchema {
  readonly files: FileDescriptorProto[]
  readonly registry: FileRegistry
  readonly declarations: Map<string, Span>
  readonly methods = new Map<string, RpcMethod>()

  private constructor({ files, declarations }: ProtoFiles, standard?: ProtoSchema) {
    this.files = files
    this.declarations = declarations
    try {
      this.registry = createFileRegistry(create(FileDescriptorSetSchema, { file: files }))
    } catch (error) {
      throw error instanceof Failure
        ? error
        : invalid({ code: 'invalid-proto', message: `invalid protobuf schema: ${causeOf(error)}` })
    }
    // An Any may hold a standard type that no file imports.
    const types = standard ? createRegistry(standard.registry, this.registry) : this.registry
    for (const file of this.registry.files)
      for (const method of file.services.flatMap((service) => service.methods)) this.#add(method, types)
  }

  /** Health, reflection, google.rpc and the well-known types. */
  static readonly standard: () => ProtoSchema = lazy(() => {
    const all = create(FileDescriptorSetSchema, {
      file: [{ name: 'standard', dependency: [...WELL_KNOWN.keys(), ...Object.keys(STANDARD_SOURCES)] }],
    })
    const { files, declarations } = loadProtoFiles([], NOWHERE, all.file)
    return new ProtoSchema({ files: files.slice(0, -1), declarations })
  })

  static load(paths: readonly string[], search: SearchPaths): ProtoSchema {
    return new ProtoSchema(loadProtoFiles(paths, search), ProtoSchema.standard())
  }

  static ofDescriptors(files: readonly FileDescriptorProto[]): ProtoSchema {
    return new ProtoSchema(loadProtoFiles([], NOWHERE, files), ProtoSchema.standard())
  }

  /** Every server has these, so they can be mocked and called without a file of their own. */
  get healthMethods(): [string, RpcMethod][] {
    return [...ProtoSchema.standard().methods].filter(([name]) => name.startsWith('grpc.health.'))
  }

  /** As a descriptor set, which protoc and buf read too. */
  toBytes(): Buffer {
    return Buffer.from(toBinary(FileDescriptorSetSchema, create(FileDescriptorSetSchema, { file: this.files })))
  }

  #add(method: DescMethod, types: Registry): void {
    const name = `${method.parent.typeName}/${method.name}`
    const standard = (typeName: string): Codec => new Codec(types.getMessage(typeName) as DescMessage, types)
    this.methods.set(name, {
      name,
      clientStreams: method.proto.clientStreaming,
      serverStreams: method.proto.serverStreaming,
      onlyReads:
        method.idempotency === MethodOptions_IdempotencyLevel.NO_SIDE_EFFECTS ||
        /^(Batch)?(Get|List|Search|Find|Lookup|Query|Describe|Watch|Check|Count|Read)(?![a-z])/.test(method.name),
      input: new Codec(method.input, types),
      output: new Codec(method.output, types),
      status: standard('google.rpc.Status'),
      detail: standard('google.protobuf.Any'),
      span: this.declarations.get(name.replace('/', '.')),
    })
  }
}
