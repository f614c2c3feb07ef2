import type { Json, JsonPath, JsonScalar } from '../core/json/json.ts'
import type { Message } from '../core/message/message.ts'
import type { Pair } from '../core/url/url.ts'
import type { Structure } from './tree/node.ts'
import type { XmlElement } from './xml/element.ts'

/** Where in a message a value stands. */
export interface Place {
  /** A format may name a part of its own. */
  part: 'path' | 'query' | 'header' | 'cookie' | 'form' | 'json' | 'xml' | 'event' | 'text' | (string & {})
  /** Of the parameter, header, field, element or attribute. For a path segment, the segment before it. */
  name: string
  /** The steps that lead to it in JSON or XML. For a path segment, its index. */
  path: JsonPath
  /** What it is called where its own name says only "value" or a type: `{name: "pin", value: 1}` or `{pin: {N: "1"}}`. */
  label?: string
  /** Reads another text of the same object, query or form. */
  beside?(name: string): string | undefined
  /** The text that it is a piece of. That text is a value too, and the walk came to it first. */
  within?: Place
}

/** Returns a value to put in the place, or undefined to leave it. Outside JSON, values are strings. */
export type Change = (value: JsonScalar, place: Place) => JsonScalar | undefined

/** What a format shows its values to. Each method returns what is to stand there, or undefined if that is the same. */
export interface Walk {
  scalar(value: JsonScalar, place: Place): JsonScalar | undefined
  /** For a place that holds only text. An empty text is passed over. */
  text(value: string, place: Place): string | undefined
  /** A body inside this one, such as a part of a multipart body. */
  body(content: Message, name: string): Buffer | undefined
}

/** A kind of body. */
export interface BodyFormat {
  name: string
  /** Whether a message says that its body is of this format. The body is not looked at. */
  owns(message: Message): boolean
  /** Bodies are often mislabelled. One that begins with any of these characters is tried as this format too. */
  beginsWith?: string
  /** It may hold text that is no named value, such as a comment, so its whole text is walked before its values. */
  hasLooseText?: boolean
  /** Its data is a list of items that come one after another, perhaps without end. */
  isStream?: boolean
  /** What one of its items is called in a report, such as "line". */
  itemNoun?: string
  /** Each of its items is an event: an envelope of `event`, `id` and `retry` around a text in `data`. */
  hasEvents?: boolean

  /**
   * Shows each value to the walk, and returns the body with the walk's changes and all else as it was. A text is
   * written in the message's charset. Undefined, with no value shown, if the body is not of this format after all.
   */
  rewrite(message: Message, walk: Walk): string | Buffer | undefined
  /** Its content, if it has types as JSON has. Throws a Failure that says why a body cannot be read. */
  data?(message: Message): Json | undefined
  /** Its content, if that is named texts, whose types only a schema can tell. */
  fields?(message: Message): readonly Pair[] | undefined
  /** Its root, if it is a tree of elements. Throws a Failure that says where it is not well-formed. */
  elements?(message: Message): XmlElement
  /** Its items, as OpenAPI's `itemSchema` sees them. Throws a Failure that says which cannot be read. */
  items?(message: Message): Json[] | undefined
  /** The body of a media type that has these items. */
  writeItems?(items: readonly Json[], type: string): string
  /** Where its parts are written. Without this, a probe leaves none out, and a fault is planted in none. */
  structure?: Structure
  /** About how many values reading it would make. This guards against huge bodies, so it must not parse. */
  countValues(bytes: Buffer): number
}
