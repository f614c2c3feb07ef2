import type { BodyFormat } from './format.ts'
import { json } from './json.ts'

/** A gRPC message. It is decoded where it arrives, and a Message holds it as canonical JSON. */
export const protobuf: BodyFormat = {
  ...json,
  name: 'protobuf',
  owns: ({ protocol }) => protocol === 'grpc',
  beginsWith: undefined,
}
