import { scalarText, stringifyJson } from '../../core/json/json.ts'
import { type Field, onlyOneOf } from '../../core/source/field.ts'
import type { RequestScope } from '../scope.ts'
import { readDelay } from './delay.ts'
import type { Timed } from './reply.ts'
import { type Names, readJson, readText, resolve } from './templates.ts'

const EVENT_KEYS = ['event', 'id', 'retry', 'comment', 'data', 'json', 'delay'] as const

/** Server-sent events. An item that is plain text is an event with that data. */
export function readEvents(field: Field, names: Names): (scope: RequestScope) => Timed<Buffer>[] {
  const events = field.items().map((item) => {
    const members = item.value instanceof Map ? item.members(EVENT_KEYS) : { data: item }
    onlyOneOf(members, ['data', 'json'])
    const lines = (['comment', 'event', 'id', 'retry'] as const).flatMap((key) => {
      const member = members[key]
      return member
        ? [
            {
              name: key === 'comment' ? '' : key,
              text: key === 'retry' ? String(member.duration()) : readText(member, names),
            },
          ]
        : []
    })
    const payload = members.data ?? members.json
    return {
      lines,
      data: payload && readJson(payload, names),
      format: members.json ? stringifyJson : scalarText,
      delay: readDelay(members.delay),
    }
  })
  return (scope) =>
    events.map(({ lines, data, format, delay }) => {
      const fields = [
        ...lines.map(({ name, text }) => [
          name,
          name ? resolve(text, scope).replace(/[\r\n]+/g, ' ') : resolve(text, scope),
        ]),
        ...(data === undefined ? [] : [['data', format(resolve(data, scope))]]),
      ]
      // A line break in a value must not end its field, or the event.
      const text = fields
        .flatMap(([name, value = '']) => value.split(/\r\n?|\n/).map((line) => `${name}: ${line}\n`))
        .join('')
      return { delayMs: delay(scope.session.random), item: Buffer.from(`${text}\n`) }
    })
}
