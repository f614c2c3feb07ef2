import { parseJson } from '../../core/json/parse.ts'
import { valueAt } from '../../core/json/pointer.ts'
import { STAND_INS } from '../../secrets/credentials.ts'
import type { Recorded } from '../recorded.ts'

/** The stand-ins of an answer that no client will see, since each replay puts a signed token or a checksum in their place. */
export function standInsMadeAnew({ tokens = '[]', checksums = [], receipts = [], response }: Recorded): string[] {
  const signed = [parseJson(tokens)].flat().map((token) => String(valueAt(token, ['standIn'])))
  return [
    ...signed,
    ...[...checksums, ...receipts].flatMap(({ header }) => response?.header(header)?.match(STAND_INS) ?? []),
  ]
}
