import type { DescMessage } from '@bufbuild/protobuf'
import { entryOf, groupBy } from '../../core/collections.ts'
import type { ProtoSchema, RpcMethod } from '../../wire/protobuf/schema.ts'
import type { Change } from './change.ts'
import { BOTH, compareMessages, type Descend, type Note } from './proto-messages.ts'
import { rootsReaching } from './reach.ts'

function modeOf({ clientStreams, serverStreams }: RpcMethod): string {
  if (clientStreams) return serverStreams ? 'bidirectional' : 'client streaming'
  return serverStreams ? 'server streaming' : 'unary'
}

/** An old message or method and its successor, with what differs in them but not further down. */
interface Pair {
  changes: Change[]
  below: Pair[]
}

/** Compares the methods of two schemas, and the messages that they reach, by their structure. */
export function diffProtos(before: ProtoSchema, after: ProtoSchema): Change[] {
  const noteOn =
    ({ changes }: Pair) =>
    (subject: string): Note =>
    (id, message, encodings) => {
      const span = before.declarations.get(subject.replace('/', '.'))
      changes.push({ id, breaks: encodings.length > 0, subject, message, encodings, reaches: [], span })
    }
  const known = new Map<DescMessage, Map<DescMessage, Pair>>()
  const pending: [Pair, DescMessage, DescMessage][] = []
  const descendFrom = (parent: Pair) => (from: DescMessage, to: DescMessage) => {
    const pair = entryOf(
      entryOf(known, from, () => new Map()),
      to,
      (): Pair => {
        const added = { changes: [], below: [] }
        pending.push([added, from, to])
        return added
      },
    )
    parent.below.push(pair)
  }
  const methods = Array.from(before.methods, ([name, old]) => {
    const pair: Pair = { changes: [], below: [] }
    compareMethods(old, after.methods.get(name), noteOn(pair)(name), descendFrom(pair))
    return { name, pair }
  })
  for (const [pair, from, to] of pending) compareMessages(from, to, noteOn(pair), descendFrom(pair))
  const added = [...after.methods.keys()].filter((name) => !before.methods.has(name))
  return [
    ...withReaches(
      methods,
      pending.map(([pair]) => pair),
    ),
    ...added.map(
      (subject): Change => ({
        id: 'method-added',
        breaks: false,
        subject,
        message: 'the method was added',
        reaches: [],
      }),
    ),
  ]
}

/** Each change once, with the methods that reach it. */
function withReaches(methods: { name: string; pair: Pair }[], messages: Pair[]): Change[] {
  const pairs = [...methods.map(({ pair }) => pair), ...messages]
  const methodsReaching = rootsReaching(methods, ({ pair }) => pair, new Map(pairs.map((pair) => [pair, pair.below])))
  const found = pairs.flatMap((pair) => pair.changes.map((change) => ({ pair, change })))
  return Array.from(groupBy(found, ({ change }) => `${change.subject} ${change.message}`).values(), (same) => ({
    ...(same[0]?.change as Change),
    reaches: methodsReaching(same.map(({ pair }) => pair)).map(({ name }) => ({ operation: name })),
  }))
}

function compareMethods(old: RpcMethod, current: RpcMethod | undefined, note: Note, descend: Descend): void {
  if (!current) {
    note('method-removed', 'the method was removed', BOTH)
    return
  }
  if (modeOf(old) !== modeOf(current))
    note('streaming-changed', `it was ${modeOf(old)}, and is ${modeOf(current)}`, BOTH)
  descend(old.input.type, current.input.type)
  descend(old.output.type, current.output.type)
}
