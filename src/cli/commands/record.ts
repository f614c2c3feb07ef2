import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { connect } from 'node:net'
import { startRecording } from '../../app/recording.ts'
import { causeOf, EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { writeFile } from '../../core/fs/files.ts'
import { hostAndPort, splitOnce } from '../../core/url/url.ts'
import { checkAddress, isServiceUrl } from '../../project/config/config.ts'
import { checkServiceName, type Project } from '../../project/project.ts'
import { type RecordingPlan, servicesOf } from '../../server/record/plan.ts'
import type { RecordingOptions } from '../../server/record/recording.ts'
import type { MockServer } from '../../server/server.ts'
import { isGrpcUrl } from '../../wire/grpc/address.ts'
import { unreachable } from '../../wire/http/connection.ts'
import { parseHttpUrl } from '../../wire/http/url.ts'
import { addressEnvironment, runChild } from '../child.ts'
import { type Arguments, defineCommand } from '../command.ts'
import { LISTENING_FLAGS, readyJson, stackOptionsFrom, stopSignal } from '../flags/listening.ts'
import { openProject, PROJECT_FLAGS } from '../flags/project.ts'
import { describeRecording, RECORDING_FLAGS, recordingToJson, rulesFrom } from '../flags/recording.ts'
import { addressLines } from '../output/banner.ts'
import { log, logProblems, palettes, print, printJson, secrets } from '../output/output.ts'
import { logTraffic } from '../output/traffic-log.ts'

const CONNECT_TIMEOUT_MS = 10_000

export const command = defineCommand({
  usage: '[<service> --target <url>] [--capture <host>] [options] [-- <command>]',
  flags: {
    target: { value: 'url', help: 'The real service: http://, https://, grpc:// or grpcs://' },
    capture: { value: '[service=]host', help: 'As a forward proxy, record this host into a contract of its own' },
    'only-missing': { help: 'Answer from the mocks where one matches, and record the rest' },
    include: { value: '[METHOD] path', help: 'Record only these requests; * stands for anything' },
    exclude: { value: '[METHOD] path', help: 'Pass these through without recording them' },
    'rewrite-links': {
      help: "Make the service's links and cookie domains lead to the recorder, and later to the mock",
    },
    proto: { value: 'file|folder', help: 'The schema of a gRPC service that offers no reflection' },
    'proto-path': { value: 'folder', help: 'Where its imports are' },
    ...RECORDING_FLAGS,
    ...PROJECT_FLAGS,
    ...LISTENING_FLAGS,
  },
  examples: [
    'bothways record payments --target https://api.example.com',
    'bothways record routes --target grpc://localhost:50051',
    'bothways record --capture payments=api.example.com -- npm test',
  ],
  async run(args) {
    const project = await openProject(args)
    const child = args.afterDashes
    const plan = subjectsFrom(args, project)
    const stopping = child.length > 0 ? undefined : stopSignal()
    const options: RecordingOptions = {
      ...plan,
      onlyMissing: args.has('only-missing'),
      rewriteLinks: args.has('rewrite-links'),
      include: args.list('include'),
      exclude: args.list('exclude'),
      rules: rulesFrom(args, project),
      widen: args.has('widen'),
      trafficOnly: args.has('traffic-only'),
      protos: args.list('proto'),
      protoPaths: args.list('proto-path'),
      insecure: args.has('insecure'),
      warn: (problem) => logProblems([problem]),
      beforeListening: async () =>
        plan.target && !args.has('only-missing') ? checkReachable(plan.target.url) : undefined,
    }
    const { server, stop } = await startRecording(
      project,
      options,
      stackOptionsFrom(args, child.length > 0 ? 0 : undefined),
    )
    logTraffic(server.engine, args, child.length > 0 ? 'problems' : undefined)
    if (args.has('json')) printJson(readyJson(server))
    else if (stopping)
      print(
        [
          palettes.out.bold(heading(plan)),
          ...addressLines(server),
          '',
          `${plan.target ? 'Point your client' : 'Set HTTP_PROXY and HTTPS_PROXY'} at the address above. Ctrl-C stops.`,
          '',
        ].join('\n'),
      )
    const runCommand = async (): Promise<number> =>
      runChild(
        child,
        { ...addressEnvironment(server, servicesOf(plan)), ...(await proxyEnvironment(server, project)) },
        !args.has('json'),
      )
    const exitCode = await (stopping?.then(() => EXIT.passed) ?? runCommand()).catch((error: unknown) =>
      stop().then(() => Promise.reject(error)),
    )
    const results = await stop()
    if (args.has('json')) printJson({ contracts: results.map(recordingToJson) })
    log(results.map(describeRecording).join('\n') || 'Nothing was recorded.')
    return exitCode
  },
})

function subjectsFrom(
  args: Arguments<'target' | 'capture' | 'only-missing'>,
  project: Project,
): Pick<RecordingPlan, 'target' | 'captured'> {
  const [name, ...extra] = args.positionals.slice(0, args.positionals.length - args.afterDashes.length)
  if (extra.length > 0)
    throw usageError(`unexpected "${extra[0]}"`, 'a URL goes after --target, and a command after --')
  const captured = args.list('capture').map((text) => {
    const [first, second] = splitOnce(text, '=')
    const host = (second ?? first).toLowerCase().replace(/^https?:\/\/|\/.*$/g, '')
    return {
      host,
      service:
        second === undefined
          ? args.has('target') || args.list('capture').length > 1
            ? undefined
            : name
          : checkServiceName(first),
    }
  })
  const url =
    args.text('target') ?? (captured.length === 0 ? project.config.services.get(name ?? '')?.upstream : undefined)
  if (url === undefined && captured.length > 0)
    return { captured: captured.map((each) => ({ ...each, service: each.service && checkServiceName(each.service) })) }
  const service = checkServiceName(name)
  if (url === undefined)
    throw usageError(
      'say where the real service is',
      `as in: bothways record ${service} --target https://api.example.com`,
    )
  if (!isServiceUrl(url))
    throw usageError('--target must be a URL that begins with http://, https://, grpc:// or grpcs://')
  checkAddress(url)
  secrets.addEscaped(new URL(url).password)
  if (isGrpcUrl(url) && args.has('only-missing')) throw usageError('--only-missing is for HTTP services')
  const own = isGrpcUrl(url) || args.afterDashes.length === 0 ? undefined : parseHttpUrl(url)
  // A command may call the service at its real address, through the proxy variables.
  return {
    target: { service, url },
    captured: own ? [...captured, { host: hostAndPort(own.host, own.port), service }] : captured,
  }
}

const heading = ({ target, captured }: Pick<RecordingPlan, 'target' | 'captured'>): string =>
  `Recording ${secrets.redact([...(target ? [`${target.url} as ${target.service}`] : []), ...captured.map(({ host }) => host)].join(', '))}`

async function checkReachable(target: string): Promise<void> {
  const { host, port } = parseHttpUrl(target.replace(/^grpcs/, 'https').replace(/^g?rpc/, 'http'))
  const socket = connect({ host, port, timeout: CONNECT_TIMEOUT_MS }).on('timeout', () =>
    socket.destroy(new Error('it does not answer')),
  )
  try {
    await once(socket, 'connect')
  } catch (error) {
    throw unreachable(hostAndPort(host, port), causeOf(error))
  } finally {
    socket.destroy()
  }
}

/** The variables by which common clients find a proxy, and trust its authority as well as the usual ones. */
async function proxyEnvironment(
  { addresses: { http }, authorityFile }: MockServer,
  project: Project,
): Promise<Record<string, string>> {
  if (!authorityFile) return {}
  const bundle = project.statePath('ca-bundle.pem')
  const extra = [process.env.NODE_EXTRA_CA_CERTS, process.env.SSL_CERT_FILE].flatMap((file) =>
    file && existsSync(file) && file !== bundle ? readFileSync(file, 'utf8') : [],
  )
  writeFile(
    bundle,
    [readFileSync(authorityFile, 'utf8'), ...extra, ...(await import('node:tls')).rootCertificates, ''].join('\n'),
  )
  const each = (names: string, value: string): [string, string][] => names.split(' ').map((name) => [name, value])
  return Object.fromEntries([
    ...each('HTTP_PROXY HTTPS_PROXY http_proxy https_proxy', http),
    ...each('NO_PROXY no_proxy', ''),
    ...each('NODE_EXTRA_CA_CERTS SSL_CERT_FILE CURL_CA_BUNDLE REQUESTS_CA_BUNDLE', bundle),
    ['NODE_USE_ENV_PROXY', '1'],
  ])
}
