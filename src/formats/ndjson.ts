import { parseJson } from '../core/json/parse.ts'
import { countCharacters } from './bytes.ts'
import type { BodyFormat } from './format.ts'

const LINES = /[^\r\n\ufeff][^\r\n]*/g

/** One JSON value on each line. */
export const ndjson: BodyFormat = {
  name: 'NDJSON',
  owns: ({ mediaType }) => /^application\/(x-)?(ndjson|jsonl|jsonlines)$/.test(mediaType),
  hasLooseText: true,
  isStream: true,
  rewrite(message, walk) {
    let index = 0
    return message
      .textIfAny()
      ?.replace(LINES, (line) => walk.text(line, { part: 'text', name: '', path: [index++] }) ?? line)
  },
  data(message) {
    const lines = message.text().match(LINES) ?? []
    return lines.filter((line) => line.trim() !== '').map((line) => parseJson(line, message.limits))
  },
  countValues: (bytes) => countCharacters(bytes, ',{[\r\n'),
}
