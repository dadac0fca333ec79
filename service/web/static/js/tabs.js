// Tabs that follow the ARIA pattern: one stop for Tab, arrow keys between them.

export function enableTabs(list) {
  const tabs = [...list.children];
  const select = (chosen) => {
    for (const tab of tabs) {
      tab.ariaSelected = String(tab === chosen);
      tab.tabIndex = tab === chosen ? 0 : -1;
      document.getElementById(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
    }
  };
  tabs.forEach((tab) => {
    tab.onclick = () => select(tab);
    tab.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (!step) return;
      const shown = tabs.filter(({ hidden }) => !hidden);
      const next = shown.at((shown.indexOf(tab) + step) % shown.length);
      select(next);
      next.focus();
    };
  });
  select(tabs[0]);
}
