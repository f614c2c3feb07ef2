import type { Message } from '../../core/message/message.ts'

/** How a request was signed with AWS Signature Version 4, as Hurl's option `aws-sigv4` writes it: `aws:amz:eu-west-1:s3`. */
export function signingOf(request: Message): string | undefined {
  const authorization = request.header('authorization') ?? ''
  const [, provider, region, service] =
    /^(\w+)4-HMAC-SHA256 +Credential=[^/]+\/\d{8}\/([\w.-]*)\/([\w.-]+)\//.exec(authorization) ?? []
  const vendor = request.headers.flatMap(([name]) => /^x-([a-z]+)-date$/i.exec(name)?.[1] ?? [])[0] ?? 'amz'
  return provider && region ? `${provider}:${vendor}`.toLowerCase().concat(`:${region}:${service}`) : undefined
}
