import { runBothways } from './processes.ts'

/** This is no recorded entry: `verify` adds it to compare a gRPC server's own schema, which etcd does not give out. */
const lacksReflection = ({ id, status, reason }) =>
  id.endsWith(':schema') && status === 'skipped' && reason === 'the server offers no reflection'

const causeOf = ({ id, name, reason, problems }) =>
  `${id} ${name}: ${reason ?? problems.map(({ message }) => message).join('; ')}`

/** Runs `verify`. The `causes` are why entries failed or were not verified. */
export async function verify({ dir }, flags = []) {
  const { code, stdout, stderr } = await runBothways(dir, ['verify', '--json', ...flags])
  if (!stdout.includes('"contracts":')) throw new Error(`verify ran nothing:\n${stderr}`)
  const { passed, failed, contracts } = JSON.parse(stdout)
  const entries = contracts.flatMap((contract) => contract.entries)
  const causes = entries.filter((entry) => entry.status !== 'passed' && !lacksReflection(entry)).map(causeOf)
  return { code, stderr, passed, failed, causes }
}

export const secretFlagsOf = ({ secrets }) =>
  Object.entries(secrets).flatMap(([name, value]) => ['--secret', `${name}=${value}`])

export const verifyAgainst = (project, service, url) =>
  verify(project, ['--against', url, '--allow-writes', ...secretFlagsOf(service)])
