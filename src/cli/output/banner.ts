import { printable } from '../../core/diagnostics/terminal.ts'
import { displayPath } from '../../core/fs/files.ts'
import { plural } from '../../core/text/words.ts'
import type { MockServer } from '../../server/server.ts'
import { describeAddress, type Site } from '../../server/site.ts'
import { columns } from '../help.ts'
import { exampleCommands } from './examples.ts'
import { palettes } from './output.ts'

export function addressLines(server: MockServer): string[] {
  const { http, grpc, hub = '' } = server.addresses
  const { authorityFile } = server
  const services = server.engine.site.services
    .filter(describeAddress)
    .map(({ name, host }): [string, string] => [name, server.urlOf(name) + (host ? ` (Host: ${host})` : '')])
  return columns([
    ['HTTP', palettes.out.cyan(http)],
    ...services,
    ['gRPC', grpc],
    ['Hub', hub],
    ...(authorityFile ? [['Trust', displayPath(authorityFile)] as [string, string]] : []),
  ])
}

export function describeSite({ workspace: { mocks, contracts } }: Site): string {
  const count = new Set([...mocks, ...contracts.flatMap((contract) => contract.mocks)].map(({ id }) => id)).size
  return `${plural(count, 'mock')} and ${plural(contracts.length, 'contract')}`
}

/** What `serve` says once it is ready. */
export function bannerOf(server: MockServer): string {
  const { site } = server.engine
  const lines = [palettes.out.bold(`Serving ${describeSite(site)}`), ...addressLines(server)]
  lines.push('', `The portal is at ${palettes.out.cyan(server.addresses.hub ?? '')}`)
  const examples = exampleCommands(server)
  const isEmpty = site.workspace.mocks.length + site.workspace.contracts.length === 0
  if (examples.length > 0) lines.push('', 'Try:', ...examples.map((command) => `  ${printable(command)}`))
  else if (isEmpty) lines.push('', 'There is nothing to serve yet: "bothways init" writes an example.')
  return `${lines.join('\n')}\n`
}
