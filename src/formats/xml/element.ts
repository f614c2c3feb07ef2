export interface XmlName {
  /** Without its prefix. */
  name: string
  prefix: string
  /** Empty if it has none. */
  namespace: string
}

export interface XmlAttribute extends XmlName {
  value: string
  /** Its offsets in the document's text, from its name to its closing quote. */
  start: number
  end: number
}

export interface XmlElement extends XmlName {
  /** Those that declare namespaces are left out. */
  attributes: XmlAttribute[]
  /** Texts have their entities resolved, and are joined with the CDATA sections beside them. */
  children: (XmlElement | string)[]
  /** Its offsets in the document's text, tags included. */
  start: number
  end: number
  /** Where its start tag ends. */
  contentStart: number
}

export const XSI_NAMESPACE = 'http://www.w3.org/2001/XMLSchema-instance'
export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace'

export const childElements = ({ children }: XmlElement): XmlElement[] =>
  children.filter((child) => typeof child !== 'string')

/** Its own text, without that of the elements in it. */
export const textOf = ({ children }: XmlElement): string =>
  children.filter((child) => typeof child === 'string').join('')

/** The value of an attribute such as `xsi:type`. */
export const xsiAttribute = ({ attributes }: XmlElement, name: string): string | undefined =>
  attributes.find((each) => each.name === name && isXsi(each))?.value

export const isNil = (element: XmlElement): boolean => /^\s*(true|1)\s*$/.test(xsiAttribute(element, 'nil') ?? '')

const isXsi = ({ namespace, prefix }: XmlName): boolean =>
  namespace === XSI_NAMESPACE || (!namespace && prefix === 'xsi')

/** Whether an attribute tells a parser how to read its element, as `xsi:type` does, and is no data. */
export const isForParser = (attribute: XmlAttribute): boolean =>
  isXsi(attribute) ||
  attribute.namespace === XML_NAMESPACE ||
  /^http:\/\/(schemas\.xmlsoap\.org\/soap\/|www\.w3\.org\/2003\/05\/soap-)/.test(attribute.namespace)

/** A name as it is written, without its prefix. */
export const localName = (name: string): string => name.slice(name.indexOf(':') + 1)
