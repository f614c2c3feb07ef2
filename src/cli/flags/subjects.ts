import { usageError } from '../../core/diagnostics/diagnostic.ts'
import { hostAndPort, splitOnce } from '../../core/url/url.ts'
import { checkAddress, isServiceUrl } from '../../project/config/config.ts'
import { checkServiceName, type Project } from '../../project/project.ts'
import type { RecordingPlan } from '../../server/record/plan.ts'
import { isGrpcUrl } from '../../wire/grpc/address.ts'
import { parseHttpUrl } from '../../wire/http/url.ts'
import type { Arguments } from '../command.ts'
import { secrets } from '../output/output.ts'

/** What a recorder is to record. */
export type Subjects = Pick<RecordingPlan, 'target' | 'captured'>

type SubjectArguments = Arguments<'target' | 'capture' | 'only-missing'>

export function subjectsFrom(args: SubjectArguments, project: Project): Subjects {
  const [name, ...extra] = args.positionals.slice(0, args.positionals.length - args.afterDashes.length)
  if (extra.length > 0)
    throw usageError(`unexpected "${extra[0]}"`, 'a URL goes after --target, and a command after --')
  const captured = capturedFrom(args, name)
  if (captured.length > 0 && !args.has('target')) return { captured }
  const service = checkServiceName(name)
  const url = checkTarget(args.text('target') ?? project.config.services.get(service)?.upstream, service)
  if (isGrpcUrl(url) && args.has('only-missing')) throw usageError('--only-missing is for HTTP services')
  if (!isGrpcUrl(url) && args.afterDashes.length > 0) {
    // A command may call the service at its real address, through the proxy variables.
    const { host, port } = parseHttpUrl(url)
    captured.push({ host: hostAndPort(host, port), service })
  }
  return { target: { service, url }, captured }
}

/** The service that is named before the flags is a captured host's only if it can be nothing else's. */
function capturedFrom(args: SubjectArguments, positionalName: string | undefined): Subjects['captured'] {
  const captures = args.list('capture')
  const defaultName = captures.length === 1 && !args.has('target') ? positionalName : undefined
  return captures.map((text) => {
    const [first, second] = splitOnce(text, '=')
    const host = (second ?? first).toLowerCase().replace(/^https?:\/\/|\/.*$/g, '')
    const name = second === undefined ? defaultName : first
    return { host, service: name === undefined ? undefined : checkServiceName(name) }
  })
}

function checkTarget(url: string | undefined, service: string): string {
  if (url === undefined)
    throw usageError(
      'say where the real service is',
      `as in: bothways record ${service} --target https://api.example.com`,
    )
  if (!isServiceUrl(url))
    throw usageError('--target must be a URL that begins with http://, https://, grpc:// or grpcs://')
  checkAddress(url)
  secrets.addEscaped(new URL(url).password)
  return url
}
