// What the names of fields and parameters say about their values. All are given in lower-case words.

/** An object of this name only holds what a request or an answer is about. */
export const isEnvelope = (name: string): boolean =>
  /^(data|input|variables|params|args|arguments|attributes|fields|item|record|doc|document|payload|body|result|key|filter|where|selector|criteria|set|update|patch|.*(request|response|values))$/.test(
    name,
  )

/** The id of a thing itself, and not of one that it refers to. `noun` is what the request is about. */
export const namesOwnId = (name: string, noun: string): boolean =>
  /^(id|uid|uuid|guid|key|slug)$/.test(name) || ['id', 'name', 'key'].some((word) => name === `${noun} ${word}`)

/** A list of this name does not say what its items are. */
export const namesAnyItems = (name: string): boolean =>
  /^(|data|(item|result|record|row|node|edge|hit|doc|document|value|content|element|object|member|return)s?|entry|entries|list)$/.test(
    name,
  )

export const mayIdentify = (name: string): boolean => /\b(ids?|uid|uuid|guid|key|slug|name|path|sku|code)$/.test(name)

export const namesLimit = (name: string): boolean =>
  /^((page )?(limit|size)|first|last|top|take|count|per page|pagesize|max( keys| results| items| count)?)$/.test(name)

/** A parameter that says where in a list to begin or to end. */
export const namesPosition = (name: string): boolean =>
  /\b(offset|skip|start|startkey|end|endkey|page|after|before|cursor|marker|since|until|from|bookmark|continuation|next)\b/.test(
    name,
  )

/** A flag that says whether a list goes on. */
export const namesMore = (name: string): boolean => /^(has )?(more|next( page)?)$|\btruncated$/.test(name)

/** A part of an answer that leads to the next page. */
export const namesNextPage = (name: string): boolean =>
  namesMore(name) || /\b(next|cursor|bookmark|marker|last evaluated)\b/.test(name)

export const namesTotal = (name: string): boolean =>
  /^(x )?(total|count|total (count|rows|items|results|elements|records|size|hits)|(key|item|result|record) count)$/.test(
    name,
  )

/** A part of an answer that shows its list to come in pages. */
export const namesPaging = (name: string): boolean =>
  namesNextPage(name) ||
  namesTotal(name) ||
  namesLimit(name) ||
  /\b(pages?|paging|pagination|offset|prev|previous)\b/.test(name)

/** A value that the clock changes. */
export const namesLifetime = (name: string): boolean => /\b(ttl|expires in|remaining|elapsed|age seconds)\b/.test(name)

/** A filter of this name may well match a part of a value, or ignore its case. */
export const namesLooseFilter = (name: string): boolean =>
  /\b(name|title|q|query|search|text|term|keyword|description|email|path|prefix|label|subject|address|city|date|day)$/.test(
    name,
  )

export const namesAccount = (name: string): boolean =>
  /^(login|user|username|user name|name|email|account|sub|preferred username)$/.test(name)
