import { Lru } from '../core/lru.ts'
import { wordsOf } from '../core/text/words.ts'
import { percentDecode } from '../core/url/url.ts'

const SECRET_WORD =
  /^(jwt|bearer|authorization|auth|credentials?|cookie|sessid|csrf|xsrf|otp|totp|pin|cvv|cvc|signature|sig|hmac|assertion|verifier|pw|psw|mima|mnemonic)$/

/** The kinds of key that open something. A cache key, a sort key and a public key do not. */
const KEY_KINDS =
  'api|access|secret|private|priv|auth|client|app|application|subscription|signing|(?<!de|as)sign|signature|encryption|encrypt|decryption|crypto|cipher|aes|hmac|shared|license|licence|master|functions|consumer|session|account|merchant|mch|developer|pay'

/** Endings that tell a credential, however the words before them are divided: `passWord`, `paypwd`, `appkey`. */
const SECRET_ENDING = new RegExp(
  `(pass(word|wd|phrase|code)|pwd|pswd|secret|(?<!page|next|sync)token|(${KEY_KINDS})key|sessionid|phpsessid|accesskeyid|seedphrase)$`,
)
const PASS = /^(.*(user|admin|root|login|db|mysql|redis|smtp|mail|ftp|proxy|pay|old|new|confirm|auth|key|store))?pass$/
const CODE = /(^|\b)(auth|authorization|verification|verify|security|access|recovery|backup|sms|otp|mfa|totp) ?code$/

/** Tokens that only say where a list goes on, or that a request is a repeat. */
const HARMLESS_TOKENS = /\b(page|next|prev|previous|continuation|pagination|cursor|sync|idempotency) token$/

/** Last words that say how a secret is written, not what it is: `password_hash` is judged as `password`. */
const FORMS =
  /^(value|hash|confirmation|confirm|again|repeat|string|str|header|b64|base64|base|hex|pem|md|sha|enc|encrypted|plain|plaintext|binary|bytes|\d+)$/

/** Names in scripts that put no blanks between words, each with the English word that its stand-in takes. */
const TRANSLATIONS: [name: RegExp, english: string][] = [
  [/(密码|密碼|口令|パスワード|暗証番号|비밀번호)\d*$/, 'password'],
  [/(密钥|秘钥|私钥|密鑰|金鑰|私鑰|秘密鍵)\d*$/, 'secret_key'],
  [/(?<!分页|分頁|翻页)(令牌|權杖|トークン)$/, 'token'],
  [/(验证码|驗證碼|授权码|授權碼)$/, 'auth_code'],
  [/^(签名|簽名)$/, 'signature'],
]

/** A credential's name in English, if it is one that we know in another language. A name may still be in GBK's escapes. */
export function inEnglish(name: string): string {
  if (!/[^\0-\x7f]|%/.test(name)) return name
  const readable = percentDecode(name, 'gbk')
  return TRANSLATIONS.find(([pattern]) => pattern.test(readable))?.[1] ?? name
}

const verdicts = new Lru<string, boolean>(4000)

/** Whether a header, parameter or field of this name holds a credential. The last word decides: `token_type` does not. */
export const isSecretName = (name: string): boolean =>
  name.length < 100 ? verdicts.get(name, judgeName) : judgeName(name.slice(-100))

function judgeName(name: string): boolean {
  const words = wordsOf(inEnglish(name))
  if (/^(has|is|needs|requires)$/.test(words[0] ?? '')) return false
  while (words.length > 1 && FORMS.test(words.at(-1) ?? '')) words.pop()
  const phrase = words.join(' ')
  if (HARMLESS_TOKENS.test(phrase)) return false
  const joined = words.join('')
  const last = words.at(-1) ?? ''
  return (
    SECRET_WORD.test(last) || last === 'token' || SECRET_ENDING.test(joined) || PASS.test(joined) || CODE.test(phrase)
  )
}

const phraseOf = (name: string): string => wordsOf(name).join(' ')

/** A name under which a service says where a list goes on, or a client that a request is a repeat. */
export const isPagingName = (name: string): boolean =>
  /\b(page|paging|pagination|next|prev|previous|continuation|continue|cursor|marker|resume|scroll|starting|sync|change|idempotency|client request|(next )?(forward|backward))( token| key)?$/.test(
    phraseOf(name),
  ) || /^(next|page)token$/i.test(name)

export const isPasswordName = (name: string): boolean => /pass|pwd|psw|pw$|pin|secret|mima/i.test(inEnglish(name))
