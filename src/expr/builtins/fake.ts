import type { Random } from '../../core/random.ts'
import { lookUp, wordsOf } from '../../core/text/words.ts'

type Faker = (random: Random) => string

const oneOf =
  (list: string): Faker =>
  (random) =>
    random.pick(list.split(','))

const firstName = oneOf('Amara,Bruno,Chen,Dalia,Emil,Farah,Goran,Hana,Ivan,Jade,Kofi,Lena,Mateo,Nora,Omar,Priya')
const lastName = oneOf(
  'Alvarez,Berg,Costa,Dubois,Evans,Fischer,Gupta,Haddad,Ito,Jensen,Kowalski,Lopez,Moreau,Novak,Okafor,Park',
)
const word = oneOf(
  'amber,bridge,cedar,delta,ember,field,garden,harbor,island,juniper,lantern,meadow,north,orchard,river,summit',
)
const capital = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1)
const digits = (random: Random, count: number): string => random.text(count, '0123456789')
const dateTime: Faker = (random) =>
  new Date(Date.UTC(2024, 0, 1) + random.integer(0, 730 * 86_400) * 1000).toISOString().replace('.000', '')

/** Made-up data. Domains, addresses and phone numbers come from the ranges that are set aside for examples. */
export const FAKERS = {
  firstName,
  lastName,
  name: (random) => `${firstName(random)} ${lastName(random)}`,
  username: (random) => `${firstName(random).toLowerCase()}${digits(random, 2)}`,
  email: (random) => `${firstName(random)}.${lastName(random)}@example.com`.toLowerCase(),
  phone: (random) => `+120255501${digits(random, 2)}`,
  company: (random) => `${capital(word(random))} ${oneOf('Labs,Works,Trading,Systems')(random)}`,
  street: (random) => `${random.integer(1, 240)} ${capital(word(random))} ${oneOf('Street,Road,Avenue,Lane')(random)}`,
  city: oneOf('Lisbon,Osaka,Toronto,Nairobi,Lyon,Austin,Krakow,Perth'),
  postcode: (random) => `${random.integer(1, 9)}${digits(random, 4)}`,
  country: oneOf('Portugal,Japan,Canada,Kenya,France,Poland,Australia'),
  countryCode: oneOf('PT,JP,CA,KE,FR,US,PL,AU'),
  currency: oneOf('EUR,USD,GBP,JPY'),
  language: oneOf('en,fr,de,ja,pt'),
  color: oneOf('red,green,blue,orange,purple'),
  word,
  title: (random) => `${capital(word(random))} ${word(random)}`,
  sentence: (random) => `The ${word(random)} lies past the ${word(random)} and the ${word(random)}.`,
  hostname: (random) => `${word(random)}.example.com`,
  url: (random) => `https://example.com/${word(random)}/${random.integer(1, 999)}`,
  ipv4: (random) => `192.0.2.${random.integer(1, 254)}`,
  ipv6: (random) => `2001:db8::${random.integer(1, 0xffff).toString(16)}`,
  uuid: (random) => random.uuid(),
  id: (random) => random.text(12),
  date: (random) => dateTime(random).slice(0, 10),
  dateTime,
} satisfies Record<string, Faker>

type FakeKind = keyof typeof FAKERS

/** The last words of field names, and the kind of data that they suggest. */
const SUGGESTIONS: Record<string, FakeKind> = {
  firstname: 'firstName',
  givenname: 'firstName',
  lastname: 'lastName',
  familyname: 'lastName',
  surname: 'lastName',
  username: 'username',
  login: 'username',
  phonenumber: 'phone',
  mobile: 'phone',
  organization: 'company',
  companyname: 'company',
  address: 'street',
  zip: 'postcode',
  zipcode: 'postcode',
  postalcode: 'postcode',
  countrycode: 'countryCode',
  locale: 'language',
  description: 'sentence',
  message: 'sentence',
  summary: 'sentence',
  text: 'sentence',
  comment: 'sentence',
  subject: 'title',
  label: 'title',
  host: 'hostname',
  domain: 'hostname',
  uri: 'url',
  href: 'url',
  link: 'url',
  urls: 'url',
  ip: 'ipv4',
  ipaddress: 'ipv4',
  emailaddress: 'email',
  key: 'id',
  token: 'id',
  at: 'dateTime',
  time: 'dateTime',
  timestamp: 'dateTime',
}

/** Plausible text for a field of this name. */
export function fakeFor(fieldName: string, random: Random): string {
  const words = wordsOf(fieldName)
  const two = words.slice(-2).join('')
  const one = words.at(-1) ?? ''
  const kind = lookUp(SUGGESTIONS, two) ?? lookUp(SUGGESTIONS, one) ?? one
  return (lookUp<Faker>(FAKERS, kind) ?? word)(random)
}
