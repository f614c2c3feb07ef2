import { render } from 'preact'
import { App, PAGES } from './app.tsx'
import { listen } from './events.ts'
import { listenToKeys } from './keyboard.ts'
import './styles/layout.css'
import './styles/parts.css'

document.documentElement.dataset.theme = localStorage.getItem('theme') ?? 'system'
listen()
listenToKeys(Object.fromEntries(PAGES.map(({ key, path }) => [key, path])))
render(<App />, document.body)
