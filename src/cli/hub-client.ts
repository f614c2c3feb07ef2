import { type Diagnostic, EXIT, Failure, usageError } from '../core/diagnostics/diagnostic.ts'
import { toPlain } from '../core/json/json.ts'
import { Message } from '../core/message/message.ts'
import type { Pair } from '../core/url/url.ts'
import { formatPairs } from '../core/url/url.ts'
import type { DeployAnswer } from '../hub/deploy/records.ts'
import { Project } from '../project/project.ts'
import { HttpClient } from '../wire/http/client.ts'
import { parseHttpUrl } from '../wire/http/url.ts'
import { type Arguments, checkUrlFlag, type Flags, settingOf } from './command.ts'
import { RUN_FLAGS } from './commands/run/flags.ts'
import { logProblems, secrets } from './output/output.ts'

export const HUB_CLIENT_FLAGS = {
  hub: { value: 'url', help: "The hub to use, in place of this project's own store. Also BOTHWAYS_HUB" },
  token: { value: 'token', help: "That hub's token. Also BOTHWAYS_TOKEN" },
} satisfies Flags

export type HubClientFlag = keyof typeof HUB_CLIENT_FLAGS | 'dir'

/** A request to a hub's API. It gives the answer's JSON, or its text, and throws what the hub has to say against it. */
export type HubClient = <Answer>(method: string, path: string, body?: object) => Promise<Answer>

type Transport = (method: string, path: string, body: Buffer | undefined) => Promise<Message>

/** Where a command has these for its service, they hold for the hub too. */
const TRUST_FLAGS = { cacert: RUN_FLAGS.cacert, insecure: RUN_FLAGS.insecure }

const EXITS: Record<number, number> = {
  400: EXIT.usage,
  401: EXIT.usage,
  403: EXIT.usage,
  404: EXIT.usage,
  409: EXIT.failed,
}

const OLD_HUB = 'the hub may be older than this command: upgrade it'

/** We send only what our own hub takes, so one that does not know a route or a key is of another release. */
const isNewToHub = (type: string, detail = ''): boolean =>
  /(no-such-route|invalid-query)$/.test(type) || (type.endsWith('invalid-request') && detail.includes('is not allowed'))

export const hubUrlFrom = (args: Arguments<'hub'>): string | undefined =>
  checkUrlFlag('hub', settingOf(args, 'hub'))?.replace(/\/+$/, '')

export function hubClient(args: Arguments<HubClientFlag>, url: string | undefined = hubUrlFrom(args)): HubClient {
  const send = url === undefined ? localTransport(Project.open(args.text('dir'))) : remoteTransport(url, args)
  return async <Answer>(method: string, path: string, body?: object): Promise<Answer> => {
    const response = await send(method, `/api/v1${path}`, body && Buffer.from(JSON.stringify(body)))
    const json = response.jsonIfAny()
    if (response.status < 300) return (json === undefined ? response.text() : toPlain(json)) as Answer
    const { type = '', title, detail, hint } = (toPlain(json ?? null) ?? {}) as Record<string, string | undefined>
    const problem: Diagnostic =
      response.status === 401
        ? { code: 'denied', message: 'the hub wants its token', hint: 'give it with --token or BOTHWAYS_TOKEN' }
        : {
            code: type.replace(/.*:/, ''),
            message: detail ?? title ?? '',
            hint: isNewToHub(type, detail) ? OLD_HUB : hint,
          }
    throw new Failure(problem, EXITS[response.status] ?? EXIT.runtime)
  }
}

/** For the gate's commands. A pipeline whose hub is an unset secret must not get its answers from an empty store. */
export function gateClient(args: Arguments<HubClientFlag>): HubClient {
  if (args.has('hub') || process.env.BOTHWAYS_HUB?.trim() !== '') return hubClient(args)
  throw usageError(
    'BOTHWAYS_HUB is set, but empty',
    'set it to the URL of the hub, or run "unset BOTHWAYS_HUB" to use the records of this project alone',
  )
}

function remoteTransport(url: string, args: Arguments<HubClientFlag>): Transport {
  const token = settingOf(args, 'token')
  secrets.add(token ?? '')
  const headers: Pair[] = [
    ['Content-Type', 'application/json'],
    ...(token ? [['Authorization', `Bearer ${token}`] as Pair] : []),
  ]
  const trust = args.withOptional(TRUST_FLAGS)
  const options = {
    'connect-timeout': 10_000,
    'max-time': 60_000,
    cacert: trust.text('cacert'),
    insecure: trust.has('insecure'),
  }
  return async (method, path, body) => {
    const client = new HttpClient()
    const response = await client
      .request(parseHttpUrl(url + path), method, headers, body, options)
      .finally(() => client.close())
    if (response.header('X-Bothways-Hub')) return response
    const message = `${url} answered ${response.status}, and not as a hub does`
    throw new Failure({ code: 'connection', message, hint: "is that the hub's port?" })
  }
}

function localTransport(project: Project): Transport {
  return async (method, path, body) => {
    const { localApi } = await import('../hub/api/local.ts')
    const response = await localApi(project, (problem) => logProblems([problem])).request(path, { method, body })
    return new Message({ status: response.status, body: Buffer.from(await response.arrayBuffer()) })
  }
}

export function requiredFlag<Name extends string>(args: Arguments<Name>, flag: NoInfer<Name>, example: string): string {
  const value = args.text(flag)
  if (!value?.trim()) throw usageError(`--${flag} is missing`, `as in --${flag} ${example}`)
  return value
}

/** An empty value is most likely a variable that the pipeline did not set. */
export function optionalFlag<Name extends string>(args: Arguments<Name>, flag: NoInfer<Name>): string | undefined {
  const value = args.text(flag)
  if (value?.trim() === '') throw usageError(`--${flag} is empty`, 'give it a value, or leave it out')
  return value
}

type Query = Record<string, string | string[] | undefined>

export function withQuery(path: string, query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, values = []]) =>
    [values].flat().map((value): Pair => [name, value]),
  )
  return `${path}?${formatPairs(pairs)}`
}

/** A hub of the first release gives no notes and no advice. */
export async function askGate(hub: HubClient, question: Query): Promise<DeployAnswer> {
  const { notes = [], advice = [], ...answer } = await hub<DeployAnswer>('GET', withQuery('/can-i-deploy', question))
  return { ...answer, notes, advice }
}
