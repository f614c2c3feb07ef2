// Which hosts a server may call. docs/limits.md has the rules in words.
import { lookup } from 'node:dns/promises'
import { networkInterfaces } from 'node:os'
import { isThisMachine } from '../../core/url/url.ts'
import type { Mock } from '../../mock/mock.ts'
import type { Site } from '../site.ts'

/** The hosts that the project's files name: in environments, as upstreams, and in the proxies and callbacks of mocks. */
export function hostsInFiles({ workspace, services }: Site): string[] {
  const ofEnvironments = [...workspace.project.config.environments.values()].flatMap((environment) => [
    ...environment.services.values(),
    ...Array.from(environment.ips.values(), (ip) => `http://${ip}`),
  ])
  const mocks = [...workspace.mocks, ...workspace.contracts.flatMap((contract) => contract.mocks)]
  const urls = [...ofEnvironments, ...services.map(({ upstream }) => upstream), ...mocks.flatMap(urlsInMock)]
  return urls.flatMap((url) => (url && URL.canParse(url) ? new URL(url).host : []))
}

function urlsInMock({ field, answers }: Mock): (string | undefined)[] {
  const proxies = answers.map((answer) => answer.field.get('proxy'))
  const callbacks = field.get('callbacks')?.oneOrMany() ?? []
  return [...proxies, ...callbacks.map((callback) => callback.get('url'))].map((url) => url?.text())
}

/** Whether a host is this machine, under any of its names or addresses. */
export async function leadsHere(host: string): Promise<boolean> {
  if (isThisMachine(host)) return true
  const own = Object.values(networkInterfaces()).flatMap((list) => list?.map(({ address }) => address) ?? [])
  const found = await lookup(host, { all: true }).catch(() => [])
  return found.some(({ address }) => isThisMachine(address) || own.includes(address))
}
