const EMPTY = 0x811c9dc5

/** FNV-1a, which can go on from an earlier hash. A history holds only these, and so no name or value of the traffic. */
export function hashOf(text: string, before: number = EMPTY): number {
  let hash = before
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193)
  return hash
}
