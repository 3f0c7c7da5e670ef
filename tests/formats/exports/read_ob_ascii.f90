! Read ob.ascii from standard input with the formats that obsproc writes, and list each wind.
program read_ob_ascii
  implicit none
  character(len=*), parameter :: given(3) = [character(len=80) :: &
    '(A12,1X,A19,1X,A40,1X,I6,3(F12.3,11X),6X,A40)', '(F12.3,I4,F7.2,F12.3,I4,F7.3)', &
    '(3(F12.3,I4,F7.2),11X,3(F12.3,I4,F7.2),11X,3(F12.3,I4,F7.2))']
  character(len=80) :: line, formats(3)
  character(len=40) :: platform, date, name, id
  character(len=10) :: label
  real(8) :: place(3), values(7), errors(7)
  integer :: marks(7), levels, status, i

  line = ''
  do while (line(1:6) /= 'EACH  ')
    read (*, '(A)') line
  end do
  read (*, '(A,1X,A)') (label, formats(i), i=1, 3)
  if (any(formats /= given)) error stop 'formats'
  read (*, *)
  do
    read (*, given(1), iostat=status) platform(:12), date(:19), name, levels, place, id
    if (status < 0) exit
    if (status > 0 .or. levels /= 1) error stop 'report'
    read (*, given(2)) (values(i), marks(i), errors(i), i=1, 2)
    if (any(values(:2) /= -888888) .or. any(marks(:2) /= -88)) error stop 'surface'
    read (*, given(3)) (values(i), marks(i), errors(i), i=1, 7)
    if (any(marks /= [-88, 0, 0, 0, -88, -88, -88])) error stop 'marks'
    if (any(values([1, 5, 6, 7]) /= -888888)) error stop 'missing values'
    print '(3(A,1X),8F12.3)', platform(4:6), date(:19), trim(id), place, values(2:4), errors(2:3)
  end do
end program read_ob_ascii
