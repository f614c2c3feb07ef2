import { Failure } from '../../core/diagnostics/diagnostic.ts'

export interface GrpcAddress {
  secure: boolean
  /** `host:port` */
  authority: string
  origin: string
  /** `package.Service/Method`, or empty. */
  method: string
}

/** `rpc://` is another spelling of `grpc://`, and `grpcs://` is TLS. */
export const isGrpcUrl = (url: string): boolean => /^(grpcs?|rpc):\/\//i.test(url)

export function parseGrpcUrl(url: string): GrpcAddress {
  const [, scheme = '', host = '', port, method = ''] =
    /^(grpcs?|rpc):\/\/(\[[^\]]+\]|[^/:?#\s]+)(:\d+)?(?:\/([\w./]*))?$/i.exec(url) ?? []
  if (!host)
    throw new Failure({
      code: 'invalid-url',
      message: 'invalid gRPC URL',
      expected: 'grpc://host:port/package.Service/Method',
      actual: url,
    })
  const secure = scheme.toLowerCase() === 'grpcs'
  const authority = host + (port ?? (secure ? ':443' : ':80'))
  return { secure, authority, origin: `${secure ? 'grpcs' : 'grpc'}://${authority}`, method }
}
