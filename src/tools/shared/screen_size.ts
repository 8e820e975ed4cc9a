/** A serial console reports no size. */
export function screenSize(): { columns: number; rows: number } {
  const size = Deno.consoleSize();
  return size.columns > 0 && size.rows > 0 ? size : { columns: 80, rows: 24 };
}
