import { usageError } from '../../core/diagnostics/diagnostic.ts'
import { parseDuration } from '../../core/duration.ts'
import { hostnameOf } from '../../core/url/url.ts'
import { isServiceUrl } from '../../project/config/config.ts'
import { resolveEnvironment } from '../../project/config/environment.ts'
import { splitMachine } from '../../project/config/machine.ts'
import type { Project } from '../../project/project.ts'
import { Secrets } from '../../secrets/secrets.ts'
import type { Outbound } from '../../server/outbound/outbound.ts'
import { checkAim } from '../../verify/open-target.ts'
import type { RunRequest } from './records.ts'

/** What the API may send traffic to: loopback, hosts in the project's files, and `--allow-host`. */
export function checkUrl(url: string, outbound: Outbound): void {
  if (!isServiceUrl(url))
    throw usageError('the target must be a URL that begins with http://, https://, grpc:// or grpcs://')
  const { host, username, password } = new URL(url)
  if (username || password)
    throw usageError(
      'the URL holds credentials, which would be stored with it',
      'give them as secrets of an environment',
    )
  checkHost(hostnameOf(host), outbound)
}

function checkHost(host: string, outbound: Outbound): void {
  if (!outbound.allows(host))
    throw usageError(`${host} is not in the project's files`, `start the hub with --allow-host ${host}`)
}

export function checkRunTarget(
  project: Project,
  { against = 'mock', ip, timeout, task }: RunRequest,
  outbound: Outbound,
): void {
  checkAim(against, ip)
  if (against !== 'mock') resolveEnvironment(project, against, new Secrets())
  if (against.includes('://')) checkUrl(against, outbound)
  if (ip !== undefined) checkHost(splitMachine(ip)[0], outbound)
  if (timeout !== undefined && !parseDuration(timeout, 's'))
    throw usageError(`the timeout must be a duration in ms, s, m or h, such as 30m, not "${timeout}"`)
  if (task === 'drift' && against === 'mock')
    throw usageError('a drift check needs a real service', 'give an environment or a URL as "against"')
}
