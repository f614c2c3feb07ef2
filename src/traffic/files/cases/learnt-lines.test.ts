// What becomes of expectations when people edit a case, and when its flow is recorded again.
import { describe, expect, test } from 'vitest'
import { filesIn, read, write } from '../../../../test/support/cli.ts'
import { altered, problemsOf, recorded } from '../../../../test/support/learning.ts'

function settings(extra = {}) {
  let stored = {}
  return ({ method, body }) => {
    if (method === 'PUT') stored = body
    return method === 'PUT' ? [200, { ok: true }] : [200, { ...stored, ...extra }]
  }
}

const client = (theme) => (ask) => [ask('PUT /settings', { theme, font: 'serif' }), ask('GET /settings')]
const THEME = 'jsonpath "$.theme" == "dark"'
const FONT = 'jsonpath "$.font" == "serif"'
const OK = 'jsonpath "$.ok" == true'

function edit(dir, change) {
  const [name] = Object.keys(filesIn(`${dir}/contracts/s/cases`))
  const file = `contracts/s/cases/${name}`
  write(dir, { [file]: change(read(dir, file)) })
}

describe.each([
  ['a flow', { flow: { name: 'f' } }],
  ['an import', {}],
])('%s', (_, options) => {
  const record = (dir, service = settings()) => recorded(service, client('dark'), { dir, options })

  test('the same traffic gives the same file', () => {
    const { dir, text, learnt } = record()
    expect(learnt).toEqual([OK, THEME, FONT])
    expect(record(dir).text).toBe(text)
  })

  test.each([
    ['deleted', (text) => text.replace(`${THEME}\n`, '')],
    ['commented out', (text) => text.replace(THEME, `# ${THEME}`)],
    ['deleted from a file with CRLF', (text) => text.replace(`${THEME}\n`, '').replaceAll('\n', '\r\n')],
  ])('an expectation that was %s stays away', (_, change) => {
    const { dir } = record()
    edit(dir, change)
    expect(record(dir).learnt).toEqual([OK, FONT])
    expect(record(dir).learnt).toEqual([OK, FONT])
  })

  test('so does a whole section, until its marks are deleted too', () => {
    const { dir } = record()
    edit(dir, (text) => text.replace(/\[Asserts\]\n(.+\n)+/g, ''))
    expect(record(dir).learnt).toEqual([])
    edit(dir, (text) => text.replace(/# @learnt.*\n/g, ''))
    expect(record(dir).learnt).toEqual([OK, THEME, FONT])
  })

  test('one that new traffic refutes is dropped with a notice, also from an entry with asserts of its own', async () => {
    const { dir } = record()
    edit(dir, (text) => `${text}\nheader "Content-Type" exists\n`)
    const { learnt, text, warnings } = record(dir, settings({ font: 'sans' }))
    expect(learnt).toEqual([OK, THEME])
    expect(text).toContain('header "Content-Type" exists')
    expect(warnings.find(({ code }) => code === 'expectations-dropped').details).toEqual([
      expect.stringContaining(FONT),
    ])
    expect(await problemsOf(dir)).toEqual([])
  })

  test('one that was edited is kept', () => {
    const { dir } = record()
    edit(dir, (text) => text.replace(THEME, 'jsonpath "$.theme" == "black"'))
    expect(record(dir).text).toContain('"black"')
  })
})

test('deleting one freezes no other, and holds when its value changes', () => {
  const { dir } = recorded(settings(), client('dark'))
  edit(dir, (text) => text.replace(`${THEME}\n`, ''))
  const sendsMore = (ask) => [ask('PUT /settings', { theme: 'light', font: 'mono' }), ask('GET /settings')]
  expect(recorded(settings(), sendsMore, { dir }).learnt).toEqual([OK, 'jsonpath "$.font" == "mono"'])
})

test('nothing is expected back of a request that was edited', async () => {
  const { dir } = recorded(settings(), client('dark'))
  edit(dir, (text) => text.replace('"theme":"dark"', '"theme":"mine"'))
  expect(recorded(settings(), client('dark'), { dir }).learnt).toEqual([OK])
  expect(await problemsOf(dir, settings())).toEqual([])
})

test('an answer that nothing explains is not expected once two recordings differ in it', () => {
  const refusing = (code) => () => [409, { code }]
  const learntOf = (code, dir) => recorded(refusing(code), (ask) => ask('POST /locks', {}), { dir })
  const { dir, learnt } = learntOf('locked')
  expect([learnt, learntOf('busy', dir).learnt]).toEqual([['jsonpath "$.code" == "locked"'], []])
})

test('a failure says what the expectation was learnt from, and how to drop it', async () => {
  const { dir } = recorded(settings(), client('dark'))
  const forgetful = altered(settings(), (body) => body.theme && { ...body, theme: 'light' })
  expect(await problemsOf(dir, forgetful)).toMatchObject([
    {
      message: 'expectation failed (learnt: PUT /settings wrote this)',
      hint: expect.stringContaining('delete this line'),
    },
  ])
})
