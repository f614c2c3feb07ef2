import type { HonoRequest } from 'hono'

export interface FetchBody {
  /** Absent if the body is over the limit. */
  bytes: Buffer | undefined
  /** Reads on past the limit. */
  whole(): Promise<Buffer>
}

/** Reads a request's body up to a limit. If middleware has read it already, Hono has kept a copy. */
export async function readFetchBody(request: HonoRequest, maxBytes: number): Promise<FetchBody> {
  const { bodyUsed, body } = request.raw
  const reader = bodyUsed ? undefined : body?.getReader()
  const chunks: Uint8Array[] = bodyUsed ? [new Uint8Array(await request.arrayBuffer())] : []
  let size = chunks[0]?.length ?? 0
  const readUpTo = async (most: number): Promise<void> => {
    while (reader && size <= most) {
      const { value } = await reader.read()
      if (!value) return
      chunks.push(value)
      size += value.length
    }
  }
  await readUpTo(maxBytes)
  const bytes = size <= maxBytes ? Buffer.concat(chunks) : undefined
  return { bytes, whole: async () => bytes ?? readUpTo(Number.POSITIVE_INFINITY).then(() => Buffer.concat(chunks)) }
}
