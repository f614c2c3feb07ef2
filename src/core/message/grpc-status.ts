/** gRPC's statuses, in the order of their codes, each with the HTTP status that gateways give it. */
const STATUSES = {
  OK: 200,
  CANCELLED: 499,
  UNKNOWN: 500,
  INVALID_ARGUMENT: 400,
  DEADLINE_EXCEEDED: 504,
  NOT_FOUND: 404,
  ALREADY_EXISTS: 409,
  PERMISSION_DENIED: 403,
  RESOURCE_EXHAUSTED: 429,
  FAILED_PRECONDITION: 400,
  ABORTED: 409,
  OUT_OF_RANGE: 400,
  UNIMPLEMENTED: 501,
  INTERNAL: 500,
  UNAVAILABLE: 503,
  DATA_LOSS: 500,
  UNAUTHENTICATED: 401,
}

export type GrpcStatusName = keyof typeof STATUSES

export const GRPC_STATUS_NAMES = Object.keys(STATUSES) as GrpcStatusName[]

export const grpcCode = (name: GrpcStatusName): number => GRPC_STATUS_NAMES.indexOf(name)

export const grpcStatusName = (code: number): GrpcStatusName => GRPC_STATUS_NAMES[code] ?? 'UNKNOWN'

export const httpStatusOf = (code: number): number => STATUSES[grpcStatusName(code)]

/** A status written by name, in any case, or by number. */
export const parseGrpcStatus = (text: string): GrpcStatusName | undefined =>
  GRPC_STATUS_NAMES.find((name, code) => name === text.toUpperCase() || String(code) === text)

/** The trailer in which a Message holds a status's details, as a JSON list. On the wire they are binary. */
export const DETAILS_TRAILER = 'grpc-status-details'
