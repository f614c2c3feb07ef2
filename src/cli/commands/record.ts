import { once } from 'node:events'
import { connect } from 'node:net'
import { startRecording } from '../../app/recording.ts'
import { causeOf, EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { hostAndPort } from '../../core/url/url.ts'
import { servicesOf } from '../../server/record/plan.ts'
import type { RecordingOptions } from '../../server/record/recording.ts'
import type { MockServer } from '../../server/server.ts'
import { unreachable } from '../../wire/http/connection.ts'
import { parseHttpUrl } from '../../wire/http/url.ts'
import { addressEnvironment, runChild } from '../child.ts'
import { defineCommand } from '../command.ts'
import { LISTENING_FLAGS, readyJson, stackOptionsFrom, stopSignal } from '../flags/listening.ts'
import { openProject, PROJECT_FLAGS } from '../flags/project.ts'
import { describeRecording, RECORDING_FLAGS, recordingToJson, rulesFrom } from '../flags/recording.ts'
import { type Subjects, subjectsFrom } from '../flags/subjects.ts'
import { addressLines } from '../output/banner.ts'
import { log, logProblems, palettes, print, printJson, secrets } from '../output/output.ts'
import { logTraffic } from '../output/traffic-log.ts'
import { proxyEnvironment } from '../proxy-environment.ts'

const CONNECT_TIMEOUT_MS = 10_000

export const command = defineCommand({
  usage: '[<service> --target <url>] [--capture <host>] [options] [-- <command>]',
  flags: {
    target: { value: 'url', help: 'The real service: http://, https://, grpc:// or grpcs://' },
    capture: { value: '[service=]host', help: 'As a forward proxy, record this host into a contract of its own' },
    as: { value: 'name', help: 'Name the flow. Recording it again under this name replaces it' },
    'only-missing': { help: 'Answer from the mocks where one matches, and record the rest' },
    include: { value: '[METHOD] path', help: 'Record only these requests; * stands for anything' },
    exclude: { value: '[METHOD] path', help: 'Pass these through without recording them' },
    'rewrite-links': {
      help: "Make the service's links, cookies and tokens lead the client through the recorder",
    },
    proto: { value: 'file|folder', help: 'The schema of a gRPC service that offers no reflection' },
    'proto-path': { value: 'folder', help: 'Where its imports are' },
    ...RECORDING_FLAGS,
    ...PROJECT_FLAGS,
    ...LISTENING_FLAGS,
  },
  examples: [
    'bothways record payments --target https://api.example.com',
    'bothways record payments --as refund --target https://api.example.com',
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
      flow: checkFlowName(args.text('as')),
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
    else if (stopping) print(welcome(plan, server))
    const runCommand = async (): Promise<number> => {
      const environment = {
        ...addressEnvironment(server, servicesOf(plan)),
        ...(await proxyEnvironment(server, project)),
      }
      return runChild(child, environment, !args.has('json'))
    }
    const exitCode = await (stopping?.then(() => EXIT.passed) ?? runCommand()).catch((error: unknown) =>
      stop().then(() => Promise.reject(error)),
    )
    const results = await stop()
    if (args.has('json')) printJson({ contracts: results.map(recordingToJson) })
    log(results.map(describeRecording).join('\n') || 'Nothing was recorded.')
    return exitCode
  },
})

/** The name is that of a file too, and goes in a header. */
function checkFlowName(name: string | undefined): string | undefined {
  if (name === undefined || /^[A-Za-z\d][\w.-]{0,79}$/.test(name)) return name
  throw usageError(
    `"${name}" cannot name a flow`,
    'use letters, digits, dots, dashes and underscores, as in --as sign-up',
  )
}

function welcome({ target, captured }: Subjects, server: MockServer): string {
  const ofTarget = target ? [`${target.url} as ${target.service}`] : []
  const subjects = [...ofTarget, ...captured.map(({ host }) => host)].join(', ')
  const advice = `${target ? 'Point your client' : 'Set HTTP_PROXY and HTTPS_PROXY'} at the address above. Ctrl-C stops.`
  return [palettes.out.bold(`Recording ${secrets.redact(subjects)}`), ...addressLines(server), '', advice, ''].join(
    '\n',
  )
}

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
