import type { Json, JsonPath } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'

/** Offsets in the text of a body. */
export interface Stretch {
  start: number
  end: number
}

/** One value of a body, which may hold others, and where it is written. */
export interface BodyNode extends Stretch {
  /** As in the body's data. In XML: the local names of elements, and then perhaps `@id`. */
  path: JsonPath
  parent: BodyNode | undefined
  /** Undefined for an element that holds other elements. */
  value: Json | undefined
  /** It is written as JSON, and so has a type. Any other value is a text. */
  isTyped: boolean
  /** What goes when it is removed, with its name. Absent for a root, which cannot be. */
  whole?: Stretch
  /** The nodes, itself among them, that have a comma or an ampersand between them. */
  row?: BodyNode[]
}

/** How the nodes of one format are found and written. */
export interface Structure {
  /** Each before those inside it. None if the text is not of this format. */
  nodes(text: string, message: Message): BodyNode[]
  /** For the value of a node that is not typed. */
  escape?(text: string): string
  /** Its text is its bytes in Latin-1, as it may hold any. */
  isBinary?: boolean
}
