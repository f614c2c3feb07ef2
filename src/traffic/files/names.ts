import { createHash } from 'node:crypto'
import { wordsOf } from '../../core/text/words.ts'

export const shortHash = (data: string | Buffer): string => createHash('sha256').update(data).digest('hex').slice(0, 8)

/** A short name that is valid on every file system, whatever it is made from. */
export function slugOf(text: string): string {
  const words = wordsOf(text.normalize('NFD').replace(/\p{M}/gu, '')).filter((word) => /^[a-z\d]+$/.test(word))
  const slug = words
    .join('-')
    .replace(/\b([a-z])-(\d)/g, '$1$2')
    .slice(0, 60)
    .replace(/-$/, '')
  return slug === '' || /^(con|prn|aux|nul|com\d|lpt\d)$/.test(slug) ? `${slug}x` : slug
}

export function unusedName(name: string, isTaken: (name: string) => boolean, separator = '-'): string {
  let candidate = name
  for (let count = 2; isTaken(candidate); count++) candidate = `${name}${separator}${count}`
  return candidate
}
