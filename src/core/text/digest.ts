/** FNV-1a, as 32 bits. It is quick, and no defence against anybody who wants two texts to collide. `seed` is an earlier digest to go on from. */
export function digestOf(text: string, seed = 0x811c9dc5): number {
  let hash = seed
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193)
  return hash >>> 0
}
