/** Text that any format can hold: a line ends in \n, and other control characters become spaces. */
export function printable(text: string): string {
  return text
    .toWellFormed()
    .replace(/\r\n?/g, "\n")
    .replace(/(?!\n)[\p{Cc}\ufffe\uffff]/gu, " ");
}
