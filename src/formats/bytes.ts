const BLANKS = [...Buffer.from(' \t\r\n\ufeff')]

/** The first character of a body that is not blank, or an empty text. */
export function firstCharacter(bytes: Buffer): string {
  const byte = bytes.find((each) => !BLANKS.includes(each))
  return byte === undefined ? '' : String.fromCharCode(byte)
}

/** How many of the bytes are any of these ASCII characters. */
export function countCharacters(bytes: Buffer, characters: string): number {
  const isWanted = new Uint8Array(256)
  for (const byte of Buffer.from(characters)) isWanted[byte] = 1
  let count = 0
  for (let at = 0; at < bytes.length; at++) count += isWanted[bytes[at] ?? 0] ?? 0
  return count
}
