"""Monthly aggregate energy reservoirs, after de Queiroz (2011), chapter 2."""
