import { dirname, join, parse, resolve } from 'node:path'
import { diffProtos } from '../../../contract/diff/proto.ts'
import { type Diagnostic, failedWith, usageError } from '../../../core/diagnostics/diagnostic.ts'
import { isFolder, listFiles, writeFile } from '../../../core/fs/files.ts'
import { isProtoFile, type Project, sourceFilesIn } from '../../../project/project.ts'
import { parseGrpcUrl } from '../../../wire/grpc/address.ts'
import { Channel } from '../../../wire/grpc/channel.ts'
import { reflect } from '../../../wire/grpc/reflection.ts'
import { ProtoSchema } from '../../../wire/protobuf/schema.ts'

export interface SchemaOptions {
  /** Files or folders, for a service that offers no reflection, and where their imports are. */
  protos?: readonly string[]
  protoPaths?: readonly string[]
  insecure: boolean
  widen: boolean
  warn(problem: Diagnostic): void
}

const DESCRIPTORS = 'descriptors.binpb'

async function liveSchema(
  target: string,
  { protos = [], protoPaths = [], insecure }: SchemaOptions,
): Promise<ProtoSchema | undefined> {
  const given = protos
    .flatMap((path) => (isFolder(path) ? listFiles(path).filter(isProtoFile) : [path]))
    .map((path) => resolve(path))
  const [first] = given
  if (protos.length > 0 && !first) throw usageError(`there is no .proto file in ${protos.join(' or ')}`)
  if (first)
    return ProtoSchema.load(given, {
      root: parse(first).root,
      folder: dirname(first),
      includes: protoPaths.map((path) => resolve(path)),
    })
  const channel = new Channel(parseGrpcUrl(target), { insecure })
  return reflect(channel)
    .catch((error: unknown) => (failedWith(error, 'reflection-refused') ? undefined : Promise.reject(error)))
    .finally(() => channel.close())
}

/** The schema to record a gRPC service with: from `--proto` or reflection, saved in the contract, unless that has .proto files of its own. */
export async function schemaForRecording(
  project: Project,
  { service, url: target }: { service: string; url: string },
  known: ProtoSchema | undefined,
  options: SchemaOptions,
): Promise<ProtoSchema> {
  const folder = project.contractFolder(service)
  const live = await liveSchema(target, options)
  if (!live) {
    if (known) return known
    throw usageError(
      `${target} offers no reflection, so its messages cannot be read`,
      'give its schema with --proto <file>',
    )
  }
  const isOurs = sourceFilesIn(folder)
    .filter(isProtoFile)
    .every((file) => file === join(folder, DESCRIPTORS))
  const breaking = known ? diffProtos(known, live).filter(({ breaks }) => breaks) : []
  const isTaken = isOurs && (breaking.length === 0 || options.widen)
  const whyKept = isOurs
    ? "the contract's schema is kept; --widen takes the new one"
    : "the contract's own .proto files are kept"
  const hint = isTaken ? undefined : whyKept
  for (const { subject, message, span } of breaking)
    options.warn({
      code: 'drift',
      severity: 'warning',
      message: `${subject}: ${message}`,
      span,
      blame: 'provider',
      hint,
    })
  if (known && !isTaken) return known
  if (!known?.toBytes().equals(live.toBytes())) writeFile(join(folder, DESCRIPTORS), live.toBytes())
  return live
}
