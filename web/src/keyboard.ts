import { navigate } from './router.ts'

export const SHORTCUTS: [keys: string, does: string][] = [
  ['/', 'Filter the list'],
  ['j, k', 'Next and previous in the list'],
  ['Ctrl+S', 'Save'],
  ['Ctrl+Enter', 'Try the mock, or run the case'],
  ['?', 'Show these'],
]

const CHORD_MS = 1000

const find = (selector: string): HTMLElement | null => document.querySelector(selector)

function step(by: number): void {
  const items = [...document.querySelectorAll<HTMLElement>('.item')]
  const next = items[items.findIndex((item) => item.hasAttribute('aria-current')) + by]
  next?.click()
  next?.focus()
}

/** `pages` gives the page for each letter that may follow a g. */
export function listenToKeys(pages: Record<string, string>): void {
  let chordUntil = 0
  addEventListener('keydown', (event) => {
    const { key, ctrlKey, metaKey, altKey, timeStamp } = event
    const target = event.target as HTMLElement
    const command = (ctrlKey || metaKey) && /^(s|Enter)$/.test(key) && find(`[aria-keyshortcuts="Control+${key}"]`)
    const isPlain = !ctrlKey && !metaKey && !altKey && !target.matches('input, textarea, select')
    const page = isPlain && timeStamp < chordUntil && pages[key]
    chordUntil = isPlain && key === 'g' ? timeStamp + CHORD_MS : 0
    if (command) command.click()
    else if (page) navigate(`/${page}`)
    else if (isPlain && key === '/') find('input[type="search"]')?.focus()
    else if (isPlain && (key === 'j' || key === 'k')) step(key === 'j' ? 1 : -1)
    else if (isPlain && key === '?') (find('dialog') as HTMLDialogElement).showModal()
    else return
    event.preventDefault()
  })
}
