import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

/** Every file below a folder by name, with a character for each byte. A recorder may be replacing them meanwhile. */
export function filesBelow(folder) {
  const names = unlessGone(() => readdirSync(folder, { recursive: true })) ?? []
  const files = names.sort().map((name) => [name, unlessGone(() => readFileSync(join(folder, name), 'latin1'))])
  return Object.fromEntries(files.filter(([, text]) => text !== undefined))
}

function unlessGone(read) {
  try {
    return read()
  } catch (error) {
    if (error.code !== 'ENOENT' && error.code !== 'EISDIR') throw error
  }
}

const percentDecoded = (text) => text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)))

/** Letters may stand before the base64 itself, so each run is read from its first four places. */
function base64Decoded(text) {
  const runs = text.match(/[\w+/-]{12,}/g) ?? []
  const readings = runs.flatMap((run) => [0, 1, 2, 3].map((from) => Buffer.from(run.slice(from), 'base64')))
  return readings.map((bytes) => bytes.toString('latin1')).join('\n')
}

/** A text, and what its escapes and base64 stand for, three levels deep: a token in a body in a spool. */
function revealed(text, depth = 3) {
  if (depth === 0) return text
  // A URL within a URL is escaped twice.
  const plain = percentDecoded(percentDecoded(text))
  return [text, plain, revealed(base64Decoded(plain), depth - 1)].join('\n')
}

/** Says which file holds which of the wanted texts or patterns, in its name or its content. */
export function findIn(files, wanted) {
  return Object.entries(files).flatMap(([name, content]) => {
    const text = revealed(`${name}\n${content}`)
    const found = wanted.filter((each) => (typeof each === 'string' ? text.includes(each) : each.test(text)))
    return found.map((each) => `${name} holds ${each}`)
  })
}
