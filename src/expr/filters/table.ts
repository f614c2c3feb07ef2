import { byteFilters } from './bytes.ts'
import { cipherFilters } from './ciphers.ts'
import { conversionFilters } from './conversions.ts'
import { dateFilters } from './dates.ts'
import type { Filter } from './definition.ts'
import { documentFilters } from './documents.ts'
import { listFilters } from './lists.ts'
import { textFilters } from './text.ts'

export const FILTERS: Record<string, Filter> = {
  ...listFilters,
  ...textFilters,
  ...byteFilters,
  ...conversionFilters,
  ...dateFilters,
  ...documentFilters,
  ...cipherFilters,
}

export const OLDER_FILTER_NAMES: Record<string, string> = { format: 'dateFormat', decode: 'charsetDecode' }
