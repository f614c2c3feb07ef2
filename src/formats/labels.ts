/** The one-letter types of DynamoDB's JSON. Lower-case `n` and `b` are names like any other. */
const SHORT_TYPES = /^(S|N|B|SS|NS|BS|L)$/
const LONG_TYPES = /^([$_]|#text|string|str|int|i4|integer|long|bytes|binary|base64|content|val|v)$/i
const VALUE_NAMES =
  /^[@$_]{0,2}((string|str|text|int|integer|long|number|bytes|blob|binary|array|list|raw|new|old|current|default|param|parameter|attribute|attr|field|header|property|option|setting|tag)_?)?values?(_?string)?$/i

/** Whether a name says only that this is the value, or what type it has, and leaves it to another to say what it is. */
export const isWrapperName = (name: string): boolean =>
  SHORT_TYPES.test(name) || LONG_TYPES.test(name) || VALUE_NAMES.test(name)

const LABEL_NAMES =
  /^[@$_]?((param|parameter|attribute|attr|field|header|property|option|setting|tag)_?)?(name|key)$|^(k|field|header|param|parameter|property|attribute)$/i

/** Whether a field of this name says what the value beside it is. */
export const isLabelName = (name: string): boolean => LABEL_NAMES.test(name)
