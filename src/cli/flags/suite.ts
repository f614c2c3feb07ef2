import type { InboxConfig } from '../../project/config/config.ts'
import type { Selection } from '../../runner/suite/select.ts'
import { type ArgumentsFor, checkUrlFlag, type Flag, type Flags } from '../command.ts'

export const SELECTION_FLAGS = {
  tag: { value: 'tag', help: 'Only the cases with this tag, or with !tag those without' },
  case: { value: 'name', help: 'Only this case, and those that it needs' },
} satisfies Flags

export const IP_FLAG: Flag = {
  value: 'address',
  help: 'Send to this one machine, with the Host and TLS name of --against',
}

/** For every command that runs cases somewhere. */
export const PLACE_FLAGS = {
  ip: IP_FLAG,
  'inbox-url': { value: 'url', help: 'Where senders reach {{inbox}}, if not at its own address' },
  'inbox-host': { value: 'address', help: 'The address that the inbox binds (default 127.0.0.1)' },
  'inbox-port': { value: 'port', help: "The inbox's port (default: a free one)" },
  'inbox-hub': { value: 'url', help: 'The hub of the server whose inbox mocks AWAIT listens to' },
} satisfies Flags

export const selectionFrom = (args: ArgumentsFor<typeof SELECTION_FLAGS>): Selection => ({
  tags: args.list('tag').flatMap((tags) => tags.split(',')),
  names: args.list('case'),
})

export function placeFrom(args: ArgumentsFor<typeof PLACE_FLAGS>): { ip?: string; inbox: InboxConfig } {
  const urlOf = (flag: 'inbox-url' | 'inbox-hub'): string | undefined => checkUrlFlag(flag, args.text(flag))
  const inbox = {
    url: urlOf('inbox-url'),
    hub: urlOf('inbox-hub'),
    host: args.text('inbox-host'),
    port: args.integer('inbox-port', 0, 65_535),
  }
  return {
    ip: args.text('ip'),
    inbox: Object.fromEntries(Object.entries(inbox).filter(([, value]) => value !== undefined)),
  }
}
