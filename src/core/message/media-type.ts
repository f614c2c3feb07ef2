import { splitOnce } from '../url/url.ts'

export const FORM_TYPE = 'application/x-www-form-urlencoded'
export const EVENT_STREAM_TYPE = 'text/event-stream'

/** `Text/HTML; charset=utf-8` gives `text/html`. */
export const essenceOf = (contentType: string): string => splitOnce(contentType, ';')[0].trim().toLowerCase()

export const parameterOf = (headerValue: string, name: string): string | undefined =>
  headerValue.includes(';')
    ? new RegExp(`;\\s*${name}\\s*=\\s*(?:"([^"]*)"|([^;\\s]*))`, 'i').exec(headerValue)?.slice(1).find(Boolean)
    : undefined

/** Also other spellings, such as `x-amz-json-1.0` and `json-rpc`. Types with many values, such as `x-ndjson`, are not. */
export const isJsonType = (essence: string): boolean =>
  /[/+]json(-?rpc|request)?$|\/x-([a-z]+-)*json(-[\d.]+)?$/.test(essence)

const TYPES: Record<string, string> = {
  csv: 'text/csv',
  css: 'text/css',
  gif: 'image/gif',
  html: 'text/html',
  htm: 'text/html',
  jpg: 'image/jpeg',
  jpeg: 'image/jpeg',
  js: 'text/javascript',
  json: 'application/json',
  pdf: 'application/pdf',
  png: 'image/png',
  svg: 'image/svg+xml',
  txt: 'text/plain',
  webp: 'image/webp',
  xml: 'application/xml',
  zip: 'application/zip',
}

export const BINARY_TYPE = 'application/octet-stream'

export const typeOfFile = (name: string): string =>
  Object.entries(TYPES).find(([extension]) => name.toLowerCase().endsWith(`.${extension}`))?.[1] ?? BINARY_TYPE

export const extensionOf = (essence: string): string | undefined =>
  isJsonType(essence) ? 'json' : Object.keys(TYPES).find((extension) => TYPES[extension] === essence)
