import { drop, header, json, rename, replace, request, set, stale, status } from '../proxy/edits.mjs'

const DOCUMENT = /^GET \/orders\/[\da-f-]+ /
const LIST = /_all_docs/

export const breaking = {
  'a document has no revision': drop(DOCUMENT, '_rev'),
  'a document loses a field that was written': drop(DOCUMENT, 'customer'),
  'an amount is a text': set(DOCUMENT, 'total', String),
  'a read gives another document': set(DOCUMENT, '_id', () => '0b9d3c1e-52aa-4c4e-8d7f-6a1f0e2b7c55'),
  'a read does not show an update': stale(DOCUMENT),
  'a list is empty': set(LIST, 'rows', () => []),
  "a row's id is renamed": rename(LIST, 'rows.*.id', 'doc_id'),
  'a limit is ignored': request(LIST, (message) => {
    message.url = message.url.replace('&limit=2', '')
  }),
  'a search finds nothing': set(/_find/, 'docs', () => []),
  'a conflict is a 400': status(/^POST \/orders /, 409, 400),
  'a missing document has another error': set(DOCUMENT, 'error', () => 'gone'),
  'a write says that it failed': set(/^POST \/orders /, 'ok', () => false),
  'signing in sets no cookie': header(/^POST \/_session/, 'set-cookie', () => undefined),
  'an attachment is damaged': replace(/^GET .*scan\.pdf/, /[\x80-\xff]/g, '?'),
  'an attachment loses its type': header(/^GET .*scan\.pdf/, 'content-type', () => 'text/plain'),
}

export const harmless = {
  'a database has more to say': json(/^GET \/orders /, (value) => Object.assign(value, { sizes: { file: 4096 } })),
  // A reason of one word, such as `no_db_file`, is a code that clients go by.
  'an error is worded anew': set(/./, 'reason', (old) => (old.includes(' ') ? 'That could not be done.' : old)),
}
