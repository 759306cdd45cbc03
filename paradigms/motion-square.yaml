# Karimi 2020, §3.2-3.3, with the colours of its fig. 3.2.
format: 1
extends: motion-circle
title: Four contracting squares of low contrast
stimulus: {shape: square, color: '#ea008c', off_color: '#91278f', accent_color: '#f9ed33'}
