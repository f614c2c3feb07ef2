import { parameterOf } from '../../core/message/media-type.ts'
import type { Message } from '../../core/message/message.ts'
import { formDecode, splitOnce } from '../../core/url/url.ts'
import type { BodyNode } from './node.ts'

export function formNodes(text: string, charset: string | undefined): BodyNode[] {
  const row: BodyNode[] = []
  for (const { 0: pair, index } of text.matchAll(/[^&]+/g)) {
    const [name, value = ''] = splitOnce(pair, '=')
    const end = index + pair.length
    const content = { value: formDecode(value, charset), start: end - value.length, end }
    const whole = { start: index, end }
    row.push({ path: [formDecode(name, charset)], parent: undefined, isTyped: false, whole, row, ...content })
  }
  return row
}

export function partNodes(
  text: string,
  message: Message,
  parts: readonly { name: string; content: Message; end: number }[],
): BodyNode[] {
  const delimiter = `--${parameterOf(message.header('content-type') ?? '', 'boundary')}`
  return parts.map(({ name, content, end }) => {
    const start = end - content.body.length
    const whole = { start: text.lastIndexOf(delimiter, start), end: end + '\r\n'.length }
    return { path: [name], parent: undefined, value: content.body.toString(), isTyped: false, start, end, whole }
  })
}
